import type { ApproverResult, Mismatch, StatedApprover } from '../../../api/policy/case.ts';
import { CallError } from '../../call-error.ts';
import { ApprovalStore } from '../../rules/approval-store.ts';
import { Approvals } from '../../rules/approvals.ts';
import type { TrialContext } from './context.ts';
import { identityOf } from './identity.ts';

async function requestsFor(
  { rule }: StatedApprover,
  ids: readonly string[],
  { revision }: TrialContext,
): Promise<string[]> {
  const store = new ApprovalStore(revision.sharedState);
  const found = await Promise.all(ids.map((id) => store.find(id)));
  return found.flatMap((each) =>
    each && (rule === undefined || each.entry.rule === rule) ? each.entry.id : [],
  );
}

/** Gives the refusal if they could decide none of the requests. */
async function decide(
  stated: StatedApprover,
  ids: readonly string[],
  { revision, spec }: TrialContext,
): Promise<CallError | undefined> {
  const approver = revision.tenants.admitAsIs(identityOf(stated, revision.config, spec), {});
  if (approver instanceof CallError) return approver;
  const approvals = new Approvals(revision, approver);
  const refusals: CallError[] = [];
  for (const id of ids) {
    const decided = await approvals.decide(id, { decision: stated.decision, reason: stated.reason });
    if (decided instanceof CallError) refusals.push(decided);
  }
  return refusals.length === ids.length ? refusals[0] : undefined;
}

/** Decides as `POST /approvals/{id}` does. */
export async function runApproverStep(
  stated: StatedApprover,
  approvalIds: readonly string[],
  context: TrialContext,
): Promise<{ result: ApproverResult; mismatches: Mismatch[] }> {
  const { user: approver, rule, expect: expected = 'accepted' } = stated;
  const ids = await requestsFor(stated, approvalIds, context);
  if (ids.length === 0) {
    // This fails even if a refusal is expected, which would otherwise say nothing of who may decide.
    const wanted = rule === undefined ? 'a request to decide' : `a request of the rule ${rule} to decide`;
    return {
      result: { approver, outcome: 'refused', refusal: 'There was no request.' },
      mismatches: [{ field: 'approver', expected: wanted, actual: 'none' }],
    };
  }
  const refusal = (await decide(stated, ids, context))?.message;
  const outcome = refusal === undefined ? 'accepted' : 'refused';
  return {
    result: { approver, outcome, refusal },
    mismatches: outcome === expected ? [] : [{ field: 'approver', expected, actual: outcome }],
  };
}
