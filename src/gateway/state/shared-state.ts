import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { secretValue, type GatewayConfig } from '../../api/config.ts';
import { Bus, type BusLink } from './bus.ts';
import { openRedisLink, type RedisLink } from './redis.ts';
import { Sealer } from './sealer.ts';

/** What outlives revisions: calls and streams that began under one are still found under the next. */
export class SharedState {
  readonly bus = new Bus();
  /** `change` is emitted when an upstream's lists or health have changed. */
  readonly catalogue = new EventEmitter<{ change: [] }>().setMaxListeners(0);
  /** Counts those changes. */
  edition = 0;
  sealer: Sealer;
  redis: RedisLink | undefined;
  /** The revisions that use it. */
  users = 0;
  #settings: string | undefined;

  constructor(config: GatewayConfig) {
    this.sealer = new Sealer(config.installation.key);
  }

  announceChange(): void {
    this.edition++;
    this.catalogue.emit('change');
  }

  /** Throws, and changes nothing, if the Redis URL cannot be used. */
  async configure(
    { gateway, installation }: GatewayConfig,
    logger: Logger,
    siblings?: BusLink,
  ): Promise<void> {
    const url = gateway.spec.redis && secretValue(gateway.secret, gateway.spec.redis.urlFrom);
    const settings = JSON.stringify([url, installation.key]);
    if (settings === this.#settings) return;

    const redis = url === undefined ? undefined : await openRedisLink(url, logger);
    this.redis?.close();
    this.redis = redis;
    this.sealer = new Sealer(installation.key);
    this.#settings = settings;
    await this.bus.useLink(redis ?? siblings, this.sealer);
  }

  /** A Redis key that no other installation uses. */
  keyFor(purpose: string, name: string): string {
    return `hookgate:mcp:${purpose}:${this.sealer.digest(purpose, name)}`;
  }
}
