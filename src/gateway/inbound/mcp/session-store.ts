import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { ignore } from '../../../mcp/client/channel.ts';
import type { SharedState } from '../../state/shared-state.ts';
import { logLevel, type LogLevel } from '../../upstreams/outbound.ts';
import { SESSION_LIFETIME_MS } from './session-ids.ts';

/** Changes are announced. Reading again only mends an announcement that was lost. */
const REREAD_MS = 30_000;
const MAX_REMEMBERED = 50_000;
const TOPIC = 'session-changes';

const resourceWatch = z.object({
  /** As the caller wrote it. */
  uri: z.string(),
  /** As the plugins left it. */
  upstreamUri: z.string(),
  upstream: z.string(),
});
export type ResourceWatch = z.infer<typeof resourceWatch>;

const change = z.discriminatedUnion('type', [
  z.object({ type: z.literal('end') }),
  z.object({ type: z.literal('logLevel'), logLevel }),
  z.object({ type: z.literal('watch'), uri: z.string(), watch: resourceWatch.optional() }),
]);
type Change = z.infer<typeof change>;

export interface SessionState {
  hasEnded: boolean;
  logLevel?: LogLevel;
  watches: Map<string, ResourceWatch>;
  readAt: number;
}

export function sessionTopic(sessionKey: string): string {
  return `session/${sessionKey}`;
}

const stores = new WeakMap<SharedState, SessionStore>();

/** What a legacy session comes to hold after its id was sealed. Each replica has a copy, and Redis the original. */
export class SessionStore {
  readonly #sharedState: SharedState;
  readonly #states = new LRUCache<string, SessionState>({ max: MAX_REMEMBERED });

  static of(sharedState: SharedState): SessionStore {
    const known = stores.get(sharedState);
    if (known) return known;
    const store = new SessionStore(sharedState);
    stores.set(sharedState, store);
    return store;
  }

  constructor(sharedState: SharedState) {
    this.#sharedState = sharedState;
    sharedState.bus.subscribe(TOPIC, z.object({ sessionKey: z.string(), change }), async (news) => {
      apply(this.#stateOf(news.sessionKey), news.change);
      await sharedState.bus.tellLocally(sessionTopic(news.sessionKey), 'changed');
    });
  }

  /** A session that was read lately needs no promise. */
  read(sessionKey: string): SessionState | Promise<SessionState> {
    const state = this.#stateOf(sessionKey);
    const isFresh = !this.#sharedState.redis || Date.now() - state.readAt < REREAD_MS;
    return isFresh ? state : this.#reread(sessionKey, state);
  }

  async #reread(sessionKey: string, state: SessionState): Promise<SessionState> {
    const { redis, sealer } = this.#sharedState;
    const key = this.#sharedState.keyFor('session', sessionKey);
    const stored = (await redis?.commands.hvals(key).catch(ignore)) ?? [];
    const changes = stored.flatMap((sealed) => sealer.open([key], sealed, change) ?? []);
    // If Redis is away or has lost its data, the copy is all that there is.
    if (changes.length > 0) state.watches.clear();
    for (const each of changes) apply(state, each);
    state.readAt = Date.now();
    return state;
  }

  /** Resolves when every replica has acted on it. */
  async write(sessionKey: string, written: Change): Promise<void> {
    const { redis, sealer, bus } = this.#sharedState;
    if (redis) {
      const key = this.#sharedState.keyFor('session', sessionKey);
      const field = written.type === 'watch' ? sealer.digest(written.uri) : written.type;
      const transaction = redis.commands.multi();
      if (written.type === 'watch' && !written.watch) transaction.hdel(key, field);
      else transaction.hset(key, field, sealer.seal([key], written, SESSION_LIFETIME_MS));
      await transaction.pexpire(key, SESSION_LIFETIME_MS).exec().catch(ignore);
    }
    await bus.broadcast(TOPIC, { sessionKey, change: written });
  }

  #stateOf(sessionKey: string): SessionState {
    const known = this.#states.get(sessionKey);
    if (known) return known;
    const state = { hasEnded: false, watches: new Map(), readAt: 0 };
    this.#states.set(sessionKey, state);
    return state;
  }
}

function apply(state: SessionState, applied: Change): void {
  if (applied.type === 'end') state.hasEnded = true;
  else if (applied.type === 'logLevel') state.logLevel = applied.logLevel;
  else if (applied.watch) state.watches.set(applied.uri, applied.watch);
  else state.watches.delete(applied.uri);
}
