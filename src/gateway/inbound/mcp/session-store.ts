import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { memoize } from '../../../util/memoize.ts';
import type { SharedState } from '../../state/shared-state.ts';
import type { LogLevel } from '../../upstreams/outbound.ts';
import { recordsOf, sessionChange, type ResourceWatch, type SessionChange } from './session-records.ts';

/** Changes are announced. Reading again only mends an announcement that was lost. */
const REREAD_MS = 30_000;
const RETRY_MS = 1000;
const MAX_CACHED = 50_000;
const TOPIC = 'session-changes';
const END: SessionChange = { type: 'end' };

const announcement = z.object({ sessionKey: z.string(), change: sessionChange });

export interface SessionState {
  hasEnded: boolean;
  logLevel?: LogLevel;
  watches: Map<string, ResourceWatch>;
}

interface Cached extends SessionState {
  readAt: number;
  freshUntil: number;
  /** Counts the announcements, so that a slow read does not undo one. */
  announced: number;
}

export function sessionTopic(sessionKey: string): string {
  return `session/${sessionKey}`;
}

/** What a legacy session comes to hold after its id was sealed. The shared state has it, and each process a cache. */
export class SessionStore {
  readonly #sharedState: SharedState;
  readonly #cache = new LRUCache<string, Cached>({ max: MAX_CACHED });
  /** Sessions that were ended while Redis was away. */
  readonly #unsentEnds = new Set<string>();
  #isRetrying = false;

  static readonly of = memoize((sharedState: SharedState) => new SessionStore(sharedState));

  private constructor(sharedState: SharedState) {
    this.#sharedState = sharedState;
    sharedState.bus.subscribe(TOPIC, announcement, async ({ sessionKey, change }) => {
      const state = this.#cached(sessionKey);
      apply(state, change);
      state.announced++;
      await sharedState.bus.tellLocally(sessionTopic(sessionKey), 'changed');
    });
  }

  /** It needs no promise if the session was read lately, and no announcement can have been missed since. */
  read(sessionKey: string): SessionState | Promise<SessionState> {
    const state = this.#cached(sessionKey);
    const listeningSince = this.#sharedState.redis?.listeningSince ?? 0;
    const isFresh = state.readAt >= listeningSince && Date.now() < state.freshUntil;
    return isFresh || state.hasEnded ? state : this.#reread(sessionKey, state);
  }

  /** Resolves when every process has acted on it. False if it could be stored nowhere, so a restart would lose it. */
  async write(sessionKey: string, change: SessionChange): Promise<boolean> {
    const records = recordsOf(this.#sharedState, sessionKey);
    const results = await Promise.allSettled(records.map((record) => record.write(change)));
    const stored = results.map(({ status }) => status === 'fulfilled');
    const [, ...storedInRedis] = stored;
    if (change.type === 'end' && storedInRedis.includes(false)) this.#sendEndLater(sessionKey);
    await this.#sharedState.bus.broadcast(TOPIC, { sessionKey, change });
    return stored.includes(true);
  }

  async #reread(sessionKey: string, state: Cached): Promise<SessionState> {
    const { announced } = state;
    const readAt = Date.now();
    const results = await Promise.allSettled(
      recordsOf(this.#sharedState, sessionKey).map((each) => each.read()),
    );
    const found = results.flatMap((each) => (each.status === 'fulfilled' && each.value ? [each.value] : []));
    if (found.flat().some(({ type }) => type === 'end')) state.hasEnded = true;
    if (state.announced !== announced) return state;

    const isComplete = results.every(({ status }) => status === 'fulfilled');
    // While Redis is away, the cache may know of changes that other replicas made and our own record lacks.
    const changes = isComplete || state.readAt === 0 ? found.at(-1) : undefined;
    if (changes) state.watches.clear();
    for (const change of changes ?? []) apply(state, change);
    state.readAt = readAt;
    state.freshUntil = readAt + (isComplete ? REREAD_MS : RETRY_MS);
    return state;
  }

  #sendEndLater(sessionKey: string): void {
    if (this.#unsentEnds.size < MAX_CACHED) this.#unsentEnds.add(sessionKey);
    if (!this.#isRetrying) setTimeout(() => void this.#sendEnds(), RETRY_MS).unref();
    this.#isRetrying = true;
  }

  async #sendEnds(): Promise<void> {
    for (const sessionKey of this.#unsentEnds) {
      const [, ...inRedis] = recordsOf(this.#sharedState, sessionKey);
      const results = await Promise.allSettled(inRedis.map((record) => record.write(END)));
      if (results.some(({ status }) => status === 'rejected')) break;
      this.#unsentEnds.delete(sessionKey);
      await this.#sharedState.bus.broadcast(TOPIC, { sessionKey, change: END });
    }
    this.#isRetrying = false;
    const [next] = this.#unsentEnds;
    if (next !== undefined && !this.#sharedState.redis?.isClosed) this.#sendEndLater(next);
  }

  #cached(sessionKey: string): Cached {
    const known = this.#cache.get(sessionKey);
    if (known) return known;
    const state = { hasEnded: false, watches: new Map(), readAt: 0, freshUntil: 0, announced: 0 };
    this.#cache.set(sessionKey, state);
    return state;
  }
}

function apply(state: SessionState, change: SessionChange): void {
  if (change.type === 'end') state.hasEnded = true;
  else if (change.type === 'logLevel') state.logLevel = change.logLevel;
  else if (change.watch) state.watches.set(change.uri, change.watch);
  else state.watches.delete(change.uri);
}
