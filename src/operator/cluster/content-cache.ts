import { LRUCache } from 'lru-cache';
import type { KubeClient } from '../../kube/client.ts';
import { dataOf } from '../../kube/data.ts';
import { objectKey, type KubeObject, type ObjectName } from '../../kube/objects.ts';
import { isNewer, type Store } from './store.ts';

/** Longer than the resync period, so only what nothing references any more is forgotten. */
const UNUSED_MS = 30 * 60_000;

/** Secrets and ConfigMaps are watched by metadata only. This fetches the few that are asked for, once for each version. */
export class ContentCache {
  readonly #client: KubeClient;
  readonly #metadata: Store;
  readonly #contents = new LRUCache<string, KubeObject>({
    max: 100_000,
    ttl: UNUSED_MS,
    updateAgeOnGet: true,
  });

  constructor(client: KubeClient, metadata: Store) {
    this.#client = client;
    this.#metadata = metadata;
    setInterval(() => this.#contents.purgeStale(), UNUSED_MS).unref();
    metadata.onChange(({ object, current }) => {
      if (current === undefined) this.#contents.delete(objectKey(object.metadata));
    });
  }

  async get(name: ObjectName): Promise<KubeObject | undefined> {
    const known = this.#metadata.get(name);
    if (known === undefined) return undefined;
    const cached = this.#contents.get(objectKey(name));
    if (cached !== undefined && !isNewer(known, cached)) return cached;

    const fetched = await this.#client.get(this.#metadata.type, name);
    if (fetched !== undefined) this.noteWrite(fetched);
    return fetched;
  }

  async data(name: ObjectName): Promise<Map<string, string> | undefined> {
    const object = await this.get(name);
    return object && dataOf(object);
  }

  /** Confirms absence with the API server, as the watch may lag. For state whose absence means a first start. */
  async confirmed(name: ObjectName): Promise<KubeObject | undefined> {
    return (await this.get(name)) ?? this.#client.get(this.#metadata.type, name);
  }

  noteWrite(object: KubeObject): void {
    this.#contents.set(objectKey(object.metadata), object);
  }
}
