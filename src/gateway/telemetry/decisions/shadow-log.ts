import type { PluginEntry } from '../../../api/config.ts';
import {
  SHADOW_FINDINGS_KEPT,
  type Opinion,
  type ShadowFinding,
  type ShadowResult,
} from '../../../api/policy/shadow.ts';
import { callKind } from '../../../api/policy/decision.ts';
import type { ShadowReport } from '../../../pipeline/observer.ts';
import { clipped } from '../../../pipeline/timeline.ts';
import { publicName } from '../log.ts';

function opinionOf(given: ShadowReport['own']): Opinion {
  return given === undefined ? { verdict: 'absent' } : { ...given, code: given.code && clipped(given.code) };
}

function findingOf({
  requestId,
  user,
  tenantId,
  hook,
  subject,
  own,
  comparison,
}: ShadowReport): ShadowFinding {
  const kind = callKind.options.find((candidate) => hook.startsWith(candidate));
  return {
    requestId,
    time: new Date().toISOString(),
    user: user && clipped(user),
    tenant: tenantId,
    kind,
    name: kind && publicName({ kind, name: subject }),
    hook,
    shadow: opinionOf(own ?? comparison?.shadow),
    live: comparison && opinionOf(comparison.live),
  };
}

function prepend(findings: ShadowFinding[], report: ShadowReport): void {
  if (findings.unshift(findingOf(report)) > SHADOW_FINDINGS_KEPT) findings.pop();
}

/** What the shadows of one process have found. */
export class ShadowLog {
  #shadows = new Map<string, { version: string; result: ShadowResult }>();

  /** A shadow that has been edited starts from nothing: its old findings are not about what would go live. */
  follow(plugins: readonly PluginEntry[]): void {
    const earlier = this.#shadows;
    this.#shadows = new Map();
    for (const { name, version, shadow } of plugins) {
      if (shadow === undefined) continue;
      const kept = earlier.get(name);
      const counts = { verdicts: {}, compared: 0, disagreed: 0, findings: [], disagreements: [] };
      const fresh = { version, result: { plugin: name, replaces: shadow.replaces, ...counts } };
      this.#shadows.set(name, kept?.version === version ? kept : fresh);
    }
  }

  add(report: ShadowReport): void {
    const { plugin, own, comparison } = report;
    const result = this.#shadows.get(plugin)?.result;
    if (result === undefined) return;
    if (own !== undefined) result.verdicts[own.verdict] = (result.verdicts[own.verdict] ?? 0) + 1;
    if (own !== undefined && own.verdict !== 'allowed') prepend(result.findings, report);
    if (comparison?.isFirst) result.compared += 1;
    if (!comparison?.isFirstDisagreement) return;
    result.disagreed += 1;
    prepend(result.disagreements, report);
  }

  results(): ShadowResult[] {
    return [...this.#shadows.values()].map(({ result }) => result);
  }
}
