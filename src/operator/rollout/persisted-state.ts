import { randomBytes } from 'node:crypto';
import { ENTRY_SLOTS, slotOf } from '../../api/shards.ts';
import type { History } from '../../api/snapshot.ts';
import { dataOf } from '../../kube/data.ts';
import { SECRET, type KubeObject, type ObjectMeta } from '../../kube/objects.ts';
import { canonicalJson } from '../../util/json.ts';
import { GroupMemo } from '../../util/memoize.ts';
import { identityIn, identityName, installationKeyName } from '../children/identity.ts';
import { installationKeySecret } from '../children/identity.ts';
import { historiesIn, lastGoodName, lastGoodSecret, originOf } from '../children/last-good.ts';
import { namedChild, type Child, type Parent } from '../children/meta.ts';
import type { ChildWriter } from '../cluster/child-writer.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { stalled, type NotReady } from '../outcome.ts';
import type { Identity } from '../rotation.ts';

/** A Gateway's state that is in no spec. */
export interface PersistedState {
  key: string;
  identity: Identity | undefined;
  histories: ReadonlyMap<string, History>;
  /** The ids of histories that were restored from a backup, and whose resources have not been seen since. */
  awaited: ReadonlySet<string>;
}

export interface SaveFailures {
  /** By the id of each resource whose last good version is not stored. */
  notStored: Map<string, NotReady>;
  /** Those that concern no one resource. */
  others: NotReady[];
}

/**
 * Keeps a Gateway's key and last good versions in Secrets. One that is deleted is written again from memory, but one
 * that someone else writes is taken up, since that is how a backup is restored. They have no owner: a restored
 * owner reference would name a uid that is gone, and the garbage collector would take them.
 */
export class StateStore {
  /** Absent until the Secrets have been read. */
  state: PersistedState | undefined;
  readonly #cluster: Cluster;
  readonly #gateway: Parent;
  /** Each Secret as `load` last found it, by name. No write replaces a version that has not been read. */
  readonly #read = new Map<string, ObjectMeta | undefined>();
  readonly #secrets = new GroupMemo<Child>();

  constructor(cluster: Cluster, gateway: Parent) {
    this.#cluster = cluster;
    this.#gateway = gateway;
  }

  /** The Secrets that only this store writes and deletes. */
  get objects(): Child[] {
    return [...this.#read.keys()].map((name) => namedChild(SECRET, this.#gateway.namespace, name));
  }

  async load(): Promise<PersistedState | NotReady> {
    const gateway = this.#gateway;
    const read = new Map<string, KubeObject | undefined>();
    const keyName = installationKeyName(gateway);
    const lastGoodNames = ENTRY_SLOTS.map((slot) => lastGoodName(gateway, slot));
    for (const name of [keyName, ...lastGoodNames]) read.set(name, await this.#fetch(name));

    let state = this.state ?? (await this.#firstState());
    for (const name of lastGoodNames) {
      const secret = read.get(name);
      const next = secret && this.#isNews(secret) ? this.#withHistories(state, secret) : state;
      if ('state' in next) return next;
      state = next;
    }
    const keySecret = read.get(keyName);
    const key = keySecret && dataOf(keySecret).get('key');
    this.state = key && key !== state.key ? { ...state, key } : state;
    for (const [name, secret] of read) this.#read.set(name, secret?.metadata);
    return this.state;
  }

  saveKey(children: ChildWriter, key: string): Promise<NotReady | undefined> {
    return this.#write(children, installationKeySecret(this.#gateway, key));
  }

  /** The state counts from now on, whether or not each slot's Secret could be written. */
  async saveHistories(children: ChildWriter, state: PersistedState): Promise<SaveFailures> {
    this.state = state;
    const failures: SaveFailures = { notStored: new Map(), others: [] };
    const bySlot = Map.groupBy(state.histories, ([id]) => slotOf(id));

    for (const slot of ENTRY_SLOTS) {
      const entries = bySlot.get(slot) ?? [];
      const name = lastGoodName(this.#gateway, slot);
      const awaited = entries.map(([id]) => id).filter((id) => state.awaited.has(id));
      const build = (): Child => lastGoodSecret(this.#gateway, slot, entries, awaited);
      const failure =
        entries.length === 0
          ? await this.#delete(children, name)
          : await this.#write(children, this.#secrets.get(slot, [...entries.flat(), ...awaited], build));
      if (failure === undefined) continue;

      const unstored = await this.#unstored(name, entries);
      for (const id of unstored) failures.notStored.set(id, failure);
      if (unstored.length === 0) failures.others.push(failure);
    }
    return failures;
  }

  /** For when the Gateway has been deleted. Secrets that were restored in the meantime stay. */
  async discard(children: ChildWriter): Promise<NotReady | undefined> {
    const failures: (NotReady | undefined)[] = [];
    for (const [name, read] of this.#read) {
      const live = this.#cluster.store(SECRET).get({ namespace: this.#gateway.namespace, name });
      if (live !== undefined && (live.metadata.uid === read?.uid || this.#cluster.isOwnWrite(live)))
        failures.push(await children.delete(SECRET, live.metadata));
    }
    return failures.find(Boolean);
  }

  /** At first, absence is confirmed with the API server, as the watch may lag. */
  #fetch(name: string): Promise<KubeObject | undefined> {
    const { secrets } = this.#cluster;
    const where = { namespace: this.#gateway.namespace, name };
    return this.state === undefined ? secrets.confirmed(where) : secrets.get(where);
  }

  async #firstState(): Promise<PersistedState> {
    const identity = await this.#fetch(identityName(this.#gateway));
    return {
      key: randomBytes(32).toString('hex'),
      identity: identityIn(identity && dataOf(identity)),
      histories: new Map(),
      awaited: new Set(),
    };
  }

  #isNews(secret: KubeObject): boolean {
    if (this.state === undefined) return true;
    const { name, resourceVersion } = secret.metadata;
    return resourceVersion !== this.#read.get(name)?.resourceVersion && !this.#cluster.isOwnWrite(secret);
  }

  #withHistories(state: PersistedState, secret: KubeObject): PersistedState | NotReady {
    const data = dataOf(secret);
    const entries = historiesIn(data);
    const isFirstRead = this.state === undefined;
    if (entries === undefined) {
      // Going on without them could drop a stalled guardrail from the chain.
      const remedy = 'Run the operator version that wrote it, or delete it to forget those versions.';
      const message = `The last good versions in Secret ${secret.metadata.name} cannot be read. ${remedy}`;
      return isFirstRead ? stalled('LastGoodUnreadable', message) : state;
    }

    const origin = originOf(data, secret.metadata);
    const isRestored = origin.gatewayUid !== this.#gateway.uid;
    if (!isRestored && !isFirstRead) return state;
    // What has become good under this Gateway is newer than any backup.
    const taken = entries.filter(([id]) => state.histories.get(id)?.lastGood === undefined);
    const awaited = isRestored ? taken.map(([id]) => id) : origin.awaited;
    return {
      ...state,
      histories: new Map([...state.histories, ...taken]),
      awaited: new Set([...state.awaited, ...awaited]),
    };
  }

  #write(children: ChildWriter, secret: Child): Promise<NotReady | undefined> {
    return children.applyOver(secret, this.#read.get(secret.manifest.metadata.name));
  }

  async #delete(children: ChildWriter, name: string): Promise<NotReady | undefined> {
    const metadata = this.#read.get(name);
    if (metadata === undefined) return undefined;
    const failure = await children.delete(SECRET, metadata, metadata.resourceVersion);
    if (failure === undefined) this.#cluster.store(SECRET).noteDeletion({ metadata });
    return failure;
  }

  async #unstored(name: string, entries: readonly [string, History][]): Promise<string[]> {
    const data = await this.#cluster.secrets.data({ namespace: this.#gateway.namespace, name });
    const stored = new Map(data && historiesIn(data));
    const textOf = (history: History | undefined): string => canonicalJson(history?.lastGood ?? null);
    return entries.filter(([id, history]) => textOf(history) !== textOf(stored.get(id))).map(([id]) => id);
  }
}
