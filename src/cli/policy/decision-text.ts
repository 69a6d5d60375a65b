import { approversOf, labelsSeenIn, type Decision, type DecisionStep } from '../../api/policy/decision.ts';
import { rulingWords } from '../../console/page/ruling-words.ts';
import { describeCounts } from '../../pipeline/masking.ts';
import { shown, table } from '../shared/table.ts';

const SUMMARIES: Record<Decision['outcome'], string> = {
  allowed: 'Allowed',
  modified: 'Allowed, with changes by plugins',
  blocked: 'Blocked',
  denied: 'Denied',
  plugin_error: 'Refused, as it could not be checked',
  upstream_error: 'Allowed, and the upstream failed',
  cancelled: 'Given up by the caller',
  error: 'Failed in the gateway',
};

export function summaryOf({ outcome, cause = {} }: Decision): string {
  const { plugin, hook, code, rule, reason } = cause;
  const by = `${outcome === 'plugin_error' ? ',' : ''} by ${rule ? `rule ${rule} of ` : ''}plugin ${plugin} on ${hook}`;
  return shown(
    `${SUMMARIES[outcome]}${plugin ? by : ''}${code ? ` (${code})` : ''}.${reason ? ` ${reason}` : ''}`,
  );
}

function noteOn(step: DecisionStep): string {
  const { shadow, overriddenBy, findings } = step;
  return [
    ...rulingWords(step),
    findings && `found ${describeCounts(findings)}`,
    shadow && 'shadow',
    overriddenBy && `override of tenant ${overriddenBy}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function stepsText({ steps, omittedSteps }: Decision): string {
  if (steps.length === 0) return 'No plugin ran.\n';
  const rows = steps.map((step) => {
    const { plugin, hook, mode, verdict, code, durationMs } = step;
    return [plugin, hook, mode, verdict, code, `${durationMs.toFixed(2)} ms`, noteOn(step)];
  });
  const more = omittedSteps ? `${omittedSteps} more steps were not kept.\n` : '';
  return table(['PLUGIN', 'HOOK', 'MODE', 'VERDICT', 'CODE', 'TIME', 'NOTE'], rows) + more;
}

export function decisionText(decision: Decision & { replica?: string }): string {
  const { requestId, time, user, tenant, kind, name, upstream, revision, replica, durationMs } = decision;
  const facts = {
    Request: requestId,
    Time: `${time}, for ${durationMs.toFixed(1)} ms`,
    Caller: user ?? 'nobody',
    Tenant: tenant,
    Call: kind && `${kind} ${name}`,
    Upstream: upstream,
    Labels: labelsSeenIn(decision).join(', '),
    Approver: approversOf(decision).join(', '),
    Revision: revision,
    Replica: replica,
  };
  const lines = Object.entries(facts).flatMap(([label, value]) =>
    value ? [`${label.padEnd(10)}${shown(value)}\n`] : [],
  );
  return `${summaryOf(decision)}\n\n${lines.join('')}\n${stepsText(decision)}`;
}
