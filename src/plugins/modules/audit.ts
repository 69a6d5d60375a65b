import type { Logger } from 'pino';
import type { AuditEntry } from '../../api/module-status.ts';
import type { Decision, Use } from './policy.ts';

export type Actor = Pick<AuditEntry, 'plugin' | 'tenant' | 'caller' | 'user'>;

type StoredEntry = Omit<AuditEntry, 'time'> & { at: number; serial: number };

/** For each plugin and effect, so that neither a busy plugin nor its allowed uses push out a denial. */
const ENTRIES_KEPT = 1000;
const LONGEST_TEXT = 200;

class RingBuffer {
  readonly entries: StoredEntry[] = [];
  #next = 0;

  add(entry: StoredEntry): void {
    this.entries[this.#next] = entry;
    this.#next = (this.#next + 1) % ENTRIES_KEPT;
  }
}

/** The newest decisions of one replica. The log is the lasting record. */
export class AuditTrail {
  readonly #rings = new Map<string, Record<AuditEntry['effect'], RingBuffer>>();
  readonly #logger: Logger;
  #serial = 0;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  record({ plugin, tenant, caller, user }: Actor, use: Use, { allowed, rule }: Decision): void {
    const effect = allowed ? 'allow' : 'deny';
    const resource = use.resource.slice(0, LONGEST_TEXT);
    const action = use.verb.slice(0, LONGEST_TEXT);
    let rings = this.#rings.get(plugin);
    if (rings === undefined)
      this.#rings.set(plugin, (rings = { allow: new RingBuffer(), deny: new RingBuffer() }));
    this.#serial += 1;
    const at = Date.now();
    rings[effect].add({
      at,
      serial: this.#serial,
      plugin,
      tenant,
      caller,
      user,
      resource,
      action,
      effect,
      rule,
    });

    const level = allowed ? 'debug' : 'warn';
    if (!this.#logger.isLevelEnabled(level)) return;
    // A cache key is often made of a payload.
    const logged = resource.startsWith('cache.') ? 'service:cache' : resource;
    this.#logger[level](
      { plugin, tenant, caller, user, resource: logged, action, rule },
      allowed ? 'permission allowed' : 'permission denied',
    );
  }

  /** The newest `limit` entries, oldest first. */
  of(plugin: string, limit: number): AuditEntry[] {
    const kept = Object.values(this.#rings.get(plugin) ?? {}).flatMap(({ entries }) => entries);
    return kept
      .toSorted((a, b) => a.serial - b.serial)
      .slice(-limit)
      .map(({ at, serial: _serial, ...entry }) => ({ time: new Date(at).toISOString(), ...entry }));
  }

  keepOnly(isKept: (plugin: string) => boolean): void {
    for (const plugin of this.#rings.keys()) if (!isKept(plugin)) this.#rings.delete(plugin);
  }
}
