import { LRUCache } from 'lru-cache';
import type { Change } from '../../kube/object-cache.ts';
import { objectKey, type KubeObject, type ObjectName, type ResourceType } from '../../kube/objects.ts';
import type { Reflector } from '../../kube/reflector.ts';

/** How long our own write is shown, if the watch never confirms it. */
const UNCONFIRMED_MS = 30_000;

export function isNewer(a: KubeObject, b: KubeObject | undefined): boolean {
  return b === undefined || BigInt(a.metadata.resourceVersion) > BigInt(b.metadata.resourceVersion);
}

/** Looks objects up by a key that is derived from them. */
export type Index = (key: string) => KubeObject[];

/** The watched objects of one type. It also shows our own writes before the watch does. */
export class Store {
  readonly type: ResourceType;
  /** One for the whole cluster, or one for each namespace. */
  readonly reflectors: readonly Reflector[];
  readonly #written = new LRUCache<string, KubeObject>({ max: 10_000, ttl: UNCONFIRMED_MS });
  readonly #deletedUids = new LRUCache<string, true>({ max: 10_000, ttl: UNCONFIRMED_MS });

  constructor(type: ResourceType, reflectors: readonly Reflector[]) {
    this.type = type;
    this.reflectors = reflectors;
    this.onChange(({ object, current }) => {
      const key = objectKey(object.metadata);
      if (current === undefined) return this.noteDeletion(object);
      // An object that lost our label only seemed to be deleted, and can come back.
      if (current.metadata.deletionTimestamp === undefined) this.#deletedUids.delete(current.metadata.uid);
      if (!isNewer(this.#written.get(key) ?? current, current)) this.#written.delete(key);
    });
  }

  /** True while the type's CRD is not installed. */
  get missing(): boolean {
    return this.reflectors.some(({ missing }) => missing);
  }

  get(name: ObjectName): KubeObject | undefined {
    const watched = this.reflectors.find((reflector) => reflector.get(name))?.get(name);
    const written = this.#written.get(objectKey(name));
    const candidates = written && isNewer(written, watched) ? [written, watched] : [watched];
    return candidates.find((object) => object !== undefined && !this.#deletedUids.has(object.metadata.uid));
  }

  list(): KubeObject[] {
    return this.reflectors.flatMap((reflector) => reflector.list());
  }

  noteWrite(object: KubeObject): void {
    if (isNewer(object, this.get(object.metadata))) this.#written.set(objectKey(object.metadata), object);
  }

  /** Removing the last finalizer gives no new resourceVersion, so the deletion has to be recorded by uid. */
  noteDeletion({ metadata }: Pick<KubeObject, 'metadata'>): void {
    this.#deletedUids.set(metadata.uid, true);
  }

  onChange(listener: (change: Change) => void): void {
    for (const reflector of this.reflectors) reflector.onChange(listener);
  }

  /** Call it before the reflectors start. */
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
      if (newKey === undefined) return;
      const group = groups.get(newKey) ?? new Map<string, KubeObject>();
      groups.set(newKey, group.set(name, object));
    });
    return (key) => [...(groups.get(key)?.values() ?? [])];
  }
}
