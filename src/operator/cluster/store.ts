import { LRUCache } from 'lru-cache';
import type { Change } from '../../kube/object-cache.ts';
import { objectKey, type KubeObject, type ObjectName, type ResourceType } from '../../kube/objects.ts';
import type { Reflector } from '../../kube/reflector.ts';

/** How long a write is taken on trust, if the watch never confirms it. */
const UNCONFIRMED_MS = 30_000;

export function isNewer(a: KubeObject, b: KubeObject | undefined): boolean {
  return b === undefined || BigInt(a.metadata.resourceVersion) > BigInt(b.metadata.resourceVersion);
}

/** Looks objects up by something that follows from them. */
export type Index = (key: string) => KubeObject[];

/** A reflector's cache, which also shows our own writes before the watch does. */
export class Store {
  readonly reflector: Reflector;
  readonly #written = new LRUCache<string, KubeObject>({ max: 10_000, ttl: UNCONFIRMED_MS });
  readonly #deletedUids = new LRUCache<string, true>({ max: 10_000, ttl: UNCONFIRMED_MS });

  constructor(reflector: Reflector) {
    this.reflector = reflector;
    reflector.onChange(({ object, current }) => {
      if (current === undefined) this.#deletedUids.set(object.metadata.uid, true);
    });
  }

  get type(): ResourceType {
    return this.reflector.type;
  }

  get(name: ObjectName): KubeObject | undefined {
    const key = objectKey(name);
    const watched = this.reflector.get(name);
    const written = this.#written.get(key);
    if (written && isNewer(written, watched) && !this.#deletedUids.has(written.metadata.uid)) return written;
    this.#written.delete(key);
    return watched;
  }

  list(): KubeObject[] {
    return this.reflector.list();
  }

  noteWrite(object: KubeObject): void {
    this.#written.set(objectKey(object.metadata), object);
  }

  onChange(listener: (change: Change) => void): void {
    this.reflector.onChange(listener);
  }

  /** Call it before the reflector starts. */
  indexBy(keyOf: (object: KubeObject) => string | undefined): Index {
    const groups = new Map<string, Map<string, KubeObject>>();
    this.onChange(({ object, previous, current }) => {
      const name = objectKey(object.metadata);
      const oldKey = previous && keyOf(previous);
      if (oldKey !== undefined) {
        groups.get(oldKey)?.delete(name);
        if (groups.get(oldKey)?.size === 0) groups.delete(oldKey);
      }
      const newKey = current && keyOf(current);
      if (newKey !== undefined)
        groups.set(newKey, (groups.get(newKey) ?? new Map<string, KubeObject>()).set(name, object));
    });
    return (key) => [...(groups.get(key)?.values() ?? [])];
  }
}
