import { approvalDecision, type ApprovalView } from '../../../api/policy/approval.ts';
import { CallError, rejected } from '../../call-error.ts';
import { authenticatePerson } from '../../call/authenticate.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { ProtocolHandler } from '../../call/protocol-handler.ts';
import { Approvals } from '../../rules/approvals.ts';
import { readJson } from '../json-body.ts';
import { sendUncached, STORE_AWAY, wordJsonError } from '../plain-json.ts';

const NOT_A_DECISION = rejected(
  400,
  'Send {"decision": "approve"} or {"decision": "deny"}, with an optional "reason" of up to 1,000 characters.',
);

/** `/approvals` and `/approvals/{id}`. It checks credentials by itself, since an approver needs no tenant. */
export const approvalsHandler: ProtocolHandler = {
  wordError: wordJsonError,
  isPublic: true,

  async serve(exchange, id) {
    const { method } = exchange.request;
    const allow = id === undefined ? ['GET'] : ['GET', 'POST'];
    if (!allow.includes(method ?? ''))
      return rejected(405, `Use ${allow.join(' or ')}.`, { allow: allow.join(', ') });
    const unknown = await authenticatePerson(exchange, "Send an approver's credential.");
    if (unknown !== undefined) return unknown;

    const answer = await answerFor(exchange, id).catch(() => STORE_AWAY);
    return answer instanceof CallError ? answer : sendUncached(exchange, answer);
  },
};

async function answerFor(exchange: Exchange, id: string | undefined): Promise<object | CallError> {
  const approvals = new Approvals(exchange.revision, exchange.caller);
  if (id === undefined) return { approvals: await approvals.list() };
  return exchange.request.method === 'GET' ? approvals.get(id) : decide(exchange, approvals, id);
}

async function decide(
  exchange: Exchange,
  approvals: Approvals,
  id: string,
): Promise<ApprovalView | CallError> {
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  const decision = approvalDecision.safeParse(body.value).data;
  if (decision === undefined) return NOT_A_DECISION;

  const decided = await approvals.decide(id, decision);
  if (decided instanceof CallError) return decided;
  const { plugin, rule, user, tenant, state, decidedBy } = decided;
  exchange.logger.info({ approvalId: id, plugin, rule, user, tenant, state, decidedBy }, 'approval decided');
  return decided;
}
