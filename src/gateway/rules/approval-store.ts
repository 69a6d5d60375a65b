import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { askedCall, type AskedCall } from '../../api/policy/approval.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { jsonBytes } from '../../util/json.ts';
import type { SharedState } from '../state/shared-state.ts';
import { update } from '../state/store.ts';
import { approvalEntries, asUsed, hasRoomFor, listable, stateOf } from './approval-entries.ts';
import type { ApprovalEntry, CallState, Need } from './approval-entries.ts';

/** An id is the caller's digest and a random part. It has no dash, which would make it an option of a command. */
const ID = /^([0-9a-f]{24})[0-9a-f]{24}$/;

/** A list outlasts its longest-lived item. Each item has its own expiry. */
const LONGEST_MS = 8 * 24 * 3_600_000;

const INDEX_MARGIN_MS = 600_000;

/** No person reads more, and a few callers could otherwise fill the store that everyone's labels are in. */
const MAX_CALL_BYTES = 1024 * 1024;

export interface Approval {
  entry: ApprovalEntry;
  call: AskedCall;
}

/** The callers who may have a request waiting, each with the time by which none can be. */
const waitingCallers = z.array(
  z.object({ owner: z.string(), tenant: z.string().optional(), expiresAt: z.number() }),
);

export type Asked =
  | Exclude<CallState, { state: 'waiting' }>
  | { state: 'waiting'; pending: ApprovalEntry[]; opened: ApprovalEntry[] }
  | { state: 'full' }
  | { state: 'tooLarge' };

export interface Used {
  /** For the call's next round. */
  pass: string;
  entries: readonly ApprovalEntry[];
}

type Expiring = { expiresAt: number };
/** Without `next`, nothing is written. */
type Change<Item, Result> = (items: Item[]) => MaybePromise<{ result: Result; next?: Item[] | undefined }>;

function randomHex(): string {
  return randomBytes(12).toString('hex');
}

/**
 * Requests for approval, in the shared store. All of one caller's are in one entry, so that a single swap can bound
 * them, ask only once and use an approval only once. Each method rejects if the store is away.
 */
export class ApprovalStore {
  readonly #state: SharedState;

  constructor(state: SharedState) {
    this.#state = state;
  }

  /** Opens a request for each need that has none. `describe` gives what its approvers will see. */
  async ask(
    principal: string,
    needs: readonly Need[],
    pass: string | undefined,
    describe: (need: Need) => Promise<AskedCall>,
  ): Promise<Asked> {
    const owner = this.#ownerOf(principal);
    const written = new Map<Need, ApprovalEntry>();
    return this.#change<Asked>(owner, async (entries) => {
      const found = stateOf(entries, needs, pass);
      if (found.state !== 'waiting') return { result: found };
      const { pending, unasked } = found;
      if (!hasRoomFor(entries, unasked)) return { result: { state: 'full' } };
      for (const need of unasked) {
        if (written.has(need)) continue;
        const call = await describe(need);
        const bytes = jsonBytes(call);
        if (bytes > MAX_CALL_BYTES) return { result: { state: 'tooLarge' } };
        written.set(need, await this.#prepare(owner, need, call, bytes));
      }
      const opened = unasked.flatMap((need) => written.get(need) ?? []);
      const result = { state: 'waiting' as const, pending: [...pending, ...opened], opened };
      return { result, next: opened.length > 0 ? [...entries, ...opened] : undefined };
    }).finally(() => this.#discardUnused(owner, [...written.values()]));
  }

  /** Uses up the approvals of all needs at once. Undefined if another call was first. */
  use(principal: string, needs: readonly Need[], pass: string | undefined): Promise<Used | undefined> {
    return this.#change<Used | undefined>(this.#ownerOf(principal), (entries) => {
      const found = stateOf(entries, needs, pass);
      if (found.state !== 'approved') return { result: undefined };
      const result = { pass: randomHex(), entries: found.entries };
      const next = entries.map((each) =>
        found.entries.includes(each) ? asUsed(each, result.pass, Date.now()) : each,
      );
      return { result, next };
    });
  }

  /** False if the request no longer waits. */
  decide(
    id: string,
    decision: Pick<ApprovalEntry, 'state' | 'decidedBy' | 'reason' | 'expiresAt'>,
  ): Promise<boolean> {
    return this.#change(ID.exec(id)?.[1] ?? '', (entries) => {
      const waiting = entries.find((each) => each.id === id && each.state === 'pending');
      const next = waiting && entries.map((each) => (each === waiting ? { ...each, ...decision } : each));
      return { result: waiting !== undefined, next };
    });
  }

  async find(id: string): Promise<Approval | undefined> {
    const owner = ID.exec(id)?.[1];
    const entry =
      owner === undefined ? undefined : (await this.#entriesOf(owner)).find((each) => each.id === id);
    return entry && this.#withCall(entry);
  }

  /** The requests that wait, as far as one list has room for them. */
  async pending(): Promise<Approval[]> {
    const all = (): boolean => true;
    return this.withCalls(listable(await this.waiting(all, all)));
  }

  /** Without their calls. Nothing is read of a caller whose tenant is not `isInReach`. */
  async waiting(
    isInReach: (tenant: string | undefined) => boolean,
    isWanted: (entry: ApprovalEntry, tenant: string | undefined) => boolean,
  ): Promise<ApprovalEntry[]> {
    const key = this.#indexKey;
    const callers = this.#unexpired(key, await this.#state.store.get(key), waitingCallers);
    const ofEach = callers
      .filter(({ tenant }) => isInReach(tenant))
      .map(async ({ owner, tenant }) =>
        (await this.#entriesOf(owner)).filter(
          (entry) => entry.state === 'pending' && isWanted(entry, tenant),
        ),
      );
    return (await Promise.all(ofEach)).flat();
  }

  async withCalls(entries: readonly ApprovalEntry[]): Promise<Approval[]> {
    const approvals = await Promise.all(entries.map((entry) => this.#withCall(entry)));
    return approvals.filter((approval) => approval !== undefined);
  }

  get #indexKey(): string {
    return this.#state.keyFor('approval-callers-v1', '');
  }

  #ownerOf(principal: string): string {
    return Buffer.from(this.#state.sealer.digest('approvals', principal), 'base64url').toString('hex', 0, 12);
  }

  #entriesKey(owner: string): string {
    return this.#state.keyFor('approvals-v1', owner);
  }

  #callKey(id: string): string {
    return this.#state.keyFor('approval-call-v1', id);
  }

  /** Stores all that a request needs before it is listed, so that none is ever without its arguments. */
  async #prepare(
    owner: string,
    { digest, plugin, rule, lifetimeMs }: Need,
    call: AskedCall,
    bytes: number,
  ): Promise<ApprovalEntry> {
    const { store, sealer } = this.#state;
    const id = owner + randomHex();
    const expiresAt = Date.now() + lifetimeMs;
    const key = this.#callKey(id);
    // It can wait for one lifetime, and its decision then holds for another.
    await store.set(key, sealer.seal([key], call, 2 * lifetimeMs), 2 * lifetimeMs);
    await this.#update(this.#indexKey, waitingCallers, (callers) => {
      const earlier = callers.find((each) => each.owner === owner);
      if (earlier !== undefined && earlier.expiresAt >= expiresAt) return { result: undefined };
      // All callers contend for this entry, so each is listed for long enough to cover their next requests too.
      const own = { owner, tenant: call.tenant, expiresAt: expiresAt + INDEX_MARGIN_MS };
      return { result: undefined, next: [...callers.filter((each) => each !== earlier), own] };
    });
    return { id, digest, plugin, rule, state: 'pending', expiresAt, bytes };
  }

  /** A call that loses a race has stored its arguments for nothing, and a burst of those would get round the bound. */
  async #discardUnused(owner: string, prepared: readonly ApprovalEntry[]): Promise<void> {
    if (prepared.length === 0) return;
    const listed = new Set((await this.#entriesOf(owner)).map(({ id }) => id));
    for (const { id } of prepared) if (!listed.has(id)) await this.#state.store.delete(this.#callKey(id));
  }

  async #withCall(entry: ApprovalEntry): Promise<Approval | undefined> {
    const key = this.#callKey(entry.id);
    const call = this.#state.sealer.open([key], (await this.#state.store.get(key)) ?? '', askedCall);
    return call && { entry, call };
  }

  async #entriesOf(owner: string): Promise<ApprovalEntry[]> {
    const key = this.#entriesKey(owner);
    return this.#unexpired(key, await this.#state.store.get(key), approvalEntries);
  }

  #unexpired<Item extends Expiring>(
    key: string,
    stored: string | undefined,
    schema: z.ZodType<Item[]>,
  ): Item[] {
    const items = this.#state.sealer.open([key], stored ?? '', schema) ?? [];
    return items.filter(({ expiresAt }) => expiresAt > Date.now());
  }

  #change<Result>(owner: string, change: Change<ApprovalEntry, Result>): Promise<Result> {
    return this.#update(this.#entriesKey(owner), approvalEntries, change);
  }

  async #update<Item extends Expiring, Result>(
    key: string,
    schema: z.ZodType<Item[]>,
    change: Change<Item, Result>,
  ): Promise<Result> {
    let last: Result | undefined;
    await update(this.#state.store, key, LONGEST_MS, async (stored) => {
      const { result, next } = await change(this.#unexpired(key, stored, schema));
      last = result;
      return next && this.#state.sealer.seal([key], next, LONGEST_MS);
    });
    return last as Result;
  }
}
