import { approvalText } from '../../api/policy/approval-text.ts';
import type { ApprovalText, WaitingApproval } from '../../api/policy/approval.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import type { Revision } from '../config/revision.ts';
import { ApprovalStore } from '../rules/approval-store.ts';
import { approvalLink, viewOf } from '../rules/approvals.ts';
import { publicName } from '../telemetry/log.ts';

function storeAway(): never {
  throw new InspectionError(503, 'The store of labels and approvals cannot be used. Try again shortly.');
}

/** Every request that waits, without its arguments or a resource's URI. */
export async function waitingApprovals(revision: Revision): Promise<WaitingApproval[]> {
  const waiting = await new ApprovalStore(revision.sharedState).pending().catch(storeAway);
  return waiting.map((approval) => {
    const view = viewOf(approval);
    const tool = publicName({ kind: view.kind, name: view.tool });
    const { arguments: _left, ...text } = approvalText({ ...view, tool, arguments: {} });
    return { ...text, link: approvalLink(revision, text.id) };
  });
}

export async function waitingApproval(revision: Revision, id: string): Promise<ApprovalText | undefined> {
  const found = await new ApprovalStore(revision.sharedState).find(id).catch(storeAway);
  return found?.entry.state === 'pending' ? approvalText(viewOf(found)) : undefined;
}
