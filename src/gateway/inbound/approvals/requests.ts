// The routes that read and decide requests. The approver has been authenticated.
import { approvalText } from '../../../api/policy/approval-text.ts';
import { approvalDecision, type ApprovalView } from '../../../api/policy/approval.ts';
import { CallError, rejected } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import { Approvals } from '../../rules/approvals.ts';
import { readJson } from '../json-body.ts';

const NOT_A_DECISION = rejected(
  400,
  'Send {"decision": "approve"} or {"decision": "deny"}, with an optional "reason" of up to 1,000 characters.',
);

function approvalsOf({ revision, caller }: Exchange): Approvals {
  return new Approvals(revision, caller);
}

function inFormat({ request, path }: Exchange, view: ApprovalView): object {
  const format = new URLSearchParams(request.url?.slice(path.length)).get('format');
  return format === 'text' ? approvalText(view) : view;
}

export async function listRequests(exchange: Exchange): Promise<object> {
  const { views, more } = await approvalsOf(exchange).list();
  return { approvals: views.map((view) => inFormat(exchange, view)), ...(more > 0 && { more }) };
}

export async function showRequest(exchange: Exchange, id: string): Promise<object | CallError> {
  const view = await approvalsOf(exchange).get(id);
  return view instanceof CallError ? view : inFormat(exchange, view);
}

export async function decideRequest(exchange: Exchange, id: string): Promise<object | CallError> {
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  const decision = approvalDecision.safeParse(body.value).data;
  if (decision === undefined) return NOT_A_DECISION;

  const decided = await approvalsOf(exchange).decide(id, decision);
  if (decided instanceof CallError) return decided;
  const { plugin, rule, user, tenant, state, decidedBy } = decided;
  exchange.logger.info({ approvalId: id, plugin, rule, user, tenant, state, decidedBy }, 'approval decided');
  return inFormat(exchange, decided);
}
