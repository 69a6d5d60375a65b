import { EventEmitter } from 'node:events';
import { Bus, type BusLink } from './bus.ts';
import { redisStore } from './redis-store.ts';
import type { RedisProvider } from './redis.ts';
import { Sealer } from './sealer.ts';
import type { Store } from './store.ts';

/** While Redis is away, the workers of one replica still reach each other. */
function withFallback(redis: BusLink, workers: BusLink): BusLink {
  return {
    publish: (channel, text) => redis.publish(channel, text).catch(() => workers.publish(channel, text)),
    async listen(channel, onMessage) {
      await Promise.all([redis.listen(channel, onMessage), workers.listen(channel, onMessage)]);
    },
  };
}

/** A process's store, bus and keys. All revisions share it, so calls and streams are still found after a reload. */
export class SharedState {
  readonly bus = new Bus();
  /** `change` is emitted when an upstream's lists or health have changed. */
  readonly catalogue = new EventEmitter<{ change: [] }>().setMaxListeners(0);
  /** Counts those changes. */
  catalogueVersion = 0;
  sealer: Sealer;
  redis: RedisProvider | undefined;
  /** On Redis if the Gateway has one, and otherwise `replicaStore`. */
  store: Store;
  /** The embedded store, which the workers of this replica share. */
  readonly replicaStore: Store;
  #linkedKey: string | undefined;

  constructor(installationKey: string, replicaStore: Store) {
    this.sealer = new Sealer(installationKey);
    this.store = replicaStore;
    this.replicaStore = replicaStore;
  }

  announceChange(): void {
    this.catalogueVersion++;
    this.catalogue.emit('change');
  }

  /** `workers` reaches the replica's other workers. */
  async configure(
    installationKey: string,
    redis: RedisProvider | undefined,
    workers?: BusLink,
  ): Promise<void> {
    if (installationKey === this.#linkedKey && redis === this.redis) return;
    this.#linkedKey = installationKey;
    this.sealer = new Sealer(installationKey);
    this.redis = redis;
    this.store = redis ? redisStore(redis) : this.replicaStore;
    await this.bus.useLink(redis && workers ? withFallback(redis, workers) : (redis ?? workers), this.sealer);
  }

  /** A key that no other installation uses. A new `purpose` ends in the version of its format, as in `session-v1`. */
  keyFor(purpose: string, name: string): string {
    return `hookgate:mcp:${purpose}:${this.sealer.digest(purpose, name)}`;
  }
}
