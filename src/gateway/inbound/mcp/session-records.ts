// How the state of a session is stored.
import { z } from 'zod';
import type { RedisProvider } from '../../state/redis.ts';
import type { SharedState } from '../../state/shared-state.ts';
import { update, type Store } from '../../state/store.ts';
import { logLevel } from '../../upstreams/outbound.ts';
import { SESSION_LIFETIME_MS } from './session-ids.ts';

const resourceWatch = z.object({
  /** As the caller wrote it. */
  uri: z.string(),
  /** As the plugins left it. */
  upstreamUri: z.string(),
  upstream: z.string(),
});
export type ResourceWatch = z.infer<typeof resourceWatch>;

export const sessionChange = z.discriminatedUnion('type', [
  z.object({ type: z.literal('end') }),
  z.object({ type: z.literal('logLevel'), logLevel }),
  z.object({ type: z.literal('watch'), uri: z.string(), watch: resourceWatch.optional() }),
]);
export type SessionChange = z.infer<typeof sessionChange>;

const sessionChanges = z.array(sessionChange);

/** One place that keeps the changes of a session that are still in force. */
export interface SessionRecord {
  /** Undefined if nothing is stored. */
  read(): Promise<SessionChange[] | undefined>;
  write(change: SessionChange): Promise<unknown>;
}

/** A change replaces the earlier one of the same subject. */
function subjectOf(change: SessionChange): string {
  return change.type === 'watch' ? `watch ${change.uri}` : change.type;
}

function isRemoval(change: SessionChange): boolean {
  return change.type === 'watch' && change.watch === undefined;
}

function inStore(store: Store, sharedState: SharedState, sessionKey: string): SessionRecord {
  const { sealer } = sharedState;
  const key = sharedState.keyFor('session-v1', sessionKey);
  const seal = (changes: SessionChange[]): string => sealer.seal([key], changes, SESSION_LIFETIME_MS);
  const open = (sealed: string | undefined): SessionChange[] | undefined =>
    sealed === undefined ? undefined : sealer.open([key], sealed, sessionChanges);
  return {
    read: async () => open(await store.get(key)),
    write(change) {
      if (change.type === 'end') return store.set(key, seal([change]), SESSION_LIFETIME_MS);
      return update(store, key, SESSION_LIFETIME_MS, (sealed) => {
        const others = (open(sealed) ?? []).filter((each) => subjectOf(each) !== subjectOf(change));
        return seal(isRemoval(change) ? others : [...others, change]);
      });
    },
  };
}

/** The Redis hash of earlier releases. It is still written, for their replicas during a rollout or after a rollback. */
function inRedisHash(redis: RedisProvider, sharedState: SharedState, sessionKey: string): SessionRecord {
  const { sealer } = sharedState;
  const key = sharedState.keyFor('session', sessionKey);
  return {
    async read() {
      const stored = await redis.run((client) => client.hvals(key));
      const changes = stored.flatMap((sealed) => sealer.open([key], sealed, sessionChange) ?? []);
      return changes.length > 0 ? changes : undefined;
    },
    write: (change) =>
      redis.run((client) => {
        const field = change.type === 'watch' ? sealer.digest(change.uri) : change.type;
        const transaction = client.multi();
        if (isRemoval(change)) transaction.hdel(key, field);
        else transaction.hset(key, field, sealer.seal([key], change, SESSION_LIFETIME_MS));
        return transaction.pexpire(key, SESSION_LIFETIME_MS).exec();
      }),
  };
}

/** The replica's own record comes first. It is kept beside Redis too, so its workers agree while Redis is away. */
export function recordsOf(sharedState: SharedState, sessionKey: string): SessionRecord[] {
  const { redis, store, replicaStore } = sharedState;
  const own = inStore(replicaStore, sharedState, sessionKey);
  if (redis === undefined) return [own];
  return [own, inStore(store, sharedState, sessionKey), inRedisHash(redis, sharedState, sessionKey)];
}
