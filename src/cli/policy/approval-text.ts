import { approvalText } from '../../api/policy/approval-text.ts';
import type { ApprovalList, ApprovalView } from '../../api/policy/approval.ts';
import { shown, table } from '../shared/table.ts';

const MAX_ARGUMENTS_WIDTH = 80;

export function approvalTable({ approvals: views, more }: ApprovalList): string {
  if (views.length === 0) return 'No request waits for you.\n';
  const rows = views.map(approvalText).map(({ id, user, tenant, tool, rule, expires, arguments: args }) => {
    const line = args.replaceAll(/\n */g, ' ');
    // A part of the arguments could pass for the whole.
    const whole = line.length <= MAX_ARGUMENTS_WIDTH ? line : '(long: see `hookgate approvals show`)';
    return [id, user, tenant, tool, rule, expires, whole];
  });
  const rest = more === undefined ? '' : `${more} more are listed once some of these are decided.\n`;
  return table(['ID', 'USER', 'TENANT', 'CALL', 'RULE', 'EXPIRES', 'ARGUMENTS'], rows) + rest;
}

export function approvalDetails(view: ApprovalView): string {
  const text = approvalText(view);
  const facts = {
    Request: text.id,
    State: text.state,
    Call: `${text.kind} ${text.tool}`,
    Upstream: text.upstream,
    User: text.user ?? 'anonymous',
    Tenant: text.tenant,
    Rule: `${text.rule}, of the Plugin ${text.plugin}`,
    Message: text.message,
    'Decided by': text.decidedBy,
    Reason: text.reason,
    Expires: text.expires,
  };
  const lines = Object.entries(facts).flatMap(([name, value]) =>
    value ? `${`${name}:`.padEnd(12)}${shown(value)}\n` : [],
  );
  return `${lines.join('')}Arguments:\n${text.arguments}\n`;
}
