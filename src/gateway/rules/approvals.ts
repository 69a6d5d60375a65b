// What approvers can do, whether they come by a route, the page or a policy case.
import type { ApprovalDecision, ApprovalView } from '../../api/policy/approval.ts';
import type { Caller } from '../auth/caller.ts';
import { CallError, rejected } from '../call-error.ts';
import type { Revision } from '../config/revision.ts';
import { listable } from './approval-entries.ts';
import { ApprovalStore, type Approval } from './approval-store.ts';
import { approvalSettingsFor, isOwnRequest, reaches } from './approvers.ts';

/** The same for a request that is none of the caller's business, so that its id tells nothing. */
const UNKNOWN = rejected(404, 'There is no such request for you to decide. It may have expired.');
const OWN = rejected(403, 'Nobody decides their own request. Ask another approver.');
const DECIDED = rejected(409, 'This request has been decided already.');

/** The request's page, if the Gateway has a public URL. */
export function approvalLink({ config }: Revision, id: string): string | undefined {
  const { publicUrl } = config.gateway.spec;
  return publicUrl && `${publicUrl.replace(/\/$/, '')}/approvals/${id}`;
}

export function viewOf({ entry, call }: Approval): ApprovalView {
  const { id, plugin, rule, state, decidedBy, reason, expiresAt } = entry;
  return { id, plugin, rule, ...call, state, decidedBy, reason, expires: new Date(expiresAt).toISOString() };
}

/** Each method rejects if the store is away. */
export class Approvals {
  readonly #revision: Revision;
  readonly #approver: Caller;
  readonly #store: ApprovalStore;

  constructor(revision: Revision, approver: Caller) {
    this.#revision = revision;
    this.#approver = approver;
    this.#store = new ApprovalStore(revision.sharedState);
  }

  /** Those that wait for this approver, the oldest first. `more` counts those that the list has no room for. */
  async list(): Promise<{ views: ApprovalView[]; more: number }> {
    const approver = this.#approver;
    const waiting = await this.#store.waiting(
      (tenant) => reaches(approver, tenant),
      (entry, tenant) => approvalSettingsFor(this.#revision, approver, entry, tenant) !== undefined,
    );
    const listed = listable(waiting);
    const named = await this.#store.withCalls(listed);
    const views = named.filter(({ call }) => !isOwnRequest(approver, call)).map(viewOf);
    return { views, more: waiting.length - listed.length };
  }

  async get(id: string): Promise<ApprovalView | CallError> {
    const found = await this.#find(id);
    return found instanceof CallError ? found : viewOf(found);
  }

  async decide(id: string, { decision, reason }: ApprovalDecision): Promise<ApprovalView | CallError> {
    const found = await this.#find(id);
    if (found instanceof CallError) return found;
    const decided = {
      state: decision === 'approve' ? ('approved' as const) : ('denied' as const),
      decidedBy: this.#approver.user,
      reason,
      expiresAt: Date.now() + found.lifetimeMs,
    };
    const wasWaiting = await this.#store.decide(id, decided);
    return wasWaiting ? viewOf({ ...found, entry: { ...found.entry, ...decided } }) : DECIDED;
  }

  async #find(id: string): Promise<(Approval & { lifetimeMs: number }) | CallError> {
    const approval = await this.#store.find(id);
    if (approval === undefined) return UNKNOWN;
    const { entry, call } = approval;
    if (isOwnRequest(this.#approver, call) && this.#approver.tenant === call.tenant) return OWN;
    const settings = approvalSettingsFor(this.#revision, this.#approver, entry, call.tenant);
    if (settings === undefined) return UNKNOWN;
    return isOwnRequest(this.#approver, call) ? OWN : { ...approval, lifetimeMs: settings.lifetimeMs };
  }
}
