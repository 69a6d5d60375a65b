import { LRUCache } from 'lru-cache';
import type { KubeClient } from '../../kube/client.ts';
import { dataOf } from '../../kube/data.ts';
import { objectKey, SECRET, type KubeObject, type ObjectName } from '../../kube/objects.ts';
import { isNewer, type Store } from './store.ts';

/** Longer than the resync period, so only a Secret that nothing references any more is forgotten. */
const UNUSED_MS = 30 * 60_000;

/** Secrets are watched by metadata only. This fetches the few that are asked for, once for each version. */
export class SecretContents {
  readonly #client: KubeClient;
  readonly #metadata: Store;
  readonly #contents = new LRUCache<string, KubeObject>({
    ttl: UNUSED_MS,
    ttlAutopurge: true,
    updateAgeOnGet: true,
  });

  constructor(client: KubeClient, metadata: Store) {
    this.#client = client;
    this.#metadata = metadata;
    metadata.onChange(({ object, current }) => {
      if (current === undefined) this.#contents.delete(objectKey(object.metadata));
    });
  }

  async get(name: ObjectName): Promise<KubeObject | undefined> {
    const known = this.#metadata.get(name);
    if (known === undefined) return undefined;
    const cached = this.#contents.get(objectKey(name));
    if (cached !== undefined && !isNewer(known, cached)) return cached;

    const fetched = await this.#client.get(SECRET, name);
    if (fetched !== undefined) this.noteWrite(fetched);
    return fetched;
  }

  async data(name: ObjectName): Promise<Map<string, string> | undefined> {
    const secret = await this.get(name);
    return secret && dataOf(secret);
  }

  /** For a Secret whose loss would be taken for a first start: the watch may lag, so absence is confirmed. */
  async certainData(name: ObjectName): Promise<Map<string, string> | undefined> {
    const secret = (await this.get(name)) ?? (await this.#client.get(SECRET, name));
    return secret && dataOf(secret);
  }

  noteWrite(secret: KubeObject): void {
    this.#contents.set(objectKey(secret.metadata), secret);
  }
}
