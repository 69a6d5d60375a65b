// The objects of one namespace, and the rules by which a real API server lets them change.
import { isDeepStrictEqual } from 'node:util';
import { KubeError } from '../../../src/kube/errors.ts';
import type { KubeObject, ObjectMeta } from '../../../src/kube/objects.ts';
import { leavesOf, mergePatch, removeLeaf } from './fields.ts';

export const NAMESPACE = 'default';

/** What `JSON.parse` gives. The model reads objects of many kinds, and a wrong guess fails the test. */
export type Json = ReturnType<typeof JSON.parse>;
export type Stored = KubeObject & Record<string, Json>;
export type Written = { metadata: Partial<ObjectMeta> & { name: string } } & Record<string, Json>;

export interface Change {
  plural: string;
  version: number;
  before?: Stored;
  after?: Stored;
}

export const failure = (code: number, message: string) => new KubeError({ code, message });
export const copyOf = <Value>(value: Value): Value => JSON.parse(JSON.stringify(value));

export class ApiServer {
  readonly history: Change[] = [];
  readonly listeners = new Set<(change: Change) => void>();
  readonly #objects = new Map<string, Map<string, Stored>>();
  /** By uid, the paths that each field manager owns. */
  readonly #managers = new Map<string, Map<string, Set<string>>>();

  get plurals() {
    return [...this.#objects.keys()];
  }

  get(plural: string, name: string) {
    return this.#objects.get(plural)?.get(name);
  }

  list(plural: string) {
    return [...(this.#objects.get(plural)?.values() ?? [])];
  }

  create(plural: string, written: Written, manager = 'other') {
    const { name } = written.metadata;
    if (this.get(plural, name)) throw failure(409, `${plural} "${name}" already exists`);
    const metadata = { ...written.metadata, namespace: NAMESPACE, uid: `uid-${this.history.length + 1}` };
    const created = this.#store(plural, undefined, copyOf({ ...written, metadata }) as Stored);
    this.#managers.set(metadata.uid, new Map([[manager, new Set(leavesOf(copyOf(written)).keys())]]));
    return created;
  }

  /** Forced server-side apply: what the manager set before, and nobody sets now, is removed. */
  apply(plural: string, written: Written, manager: string) {
    const before = this.get(plural, written.metadata.name);
    if (before === undefined && written.metadata.uid === undefined)
      return this.create(plural, written, manager);

    const next: Json = copyOf(this.#existing(plural, written.metadata));
    const managers = this.#managers.get(next.metadata.uid)!;
    const applied = new Set(leavesOf(copyOf(written)).keys());
    const isShared = (path: string) =>
      managers.entries().some(([by, all]) => by !== manager && all.has(path));
    for (const path of managers.get(manager) ?? []) {
      const isIdentity = /^metadata\s(name|namespace|uid|resourceVersion)$/.test(path);
      if (!applied.has(path) && !isShared(path) && !isIdentity) removeLeaf(next, path);
    }
    const stored = this.#update(plural, before!, mergePatch(next, written) as Stored, manager);
    managers.set(manager, applied);
    return stored;
  }

  patch(plural: string, name: string, patch: Json, manager = 'other') {
    const before = this.#existing(plural, { ...patch.metadata, name });
    if (patch.metadata?.managedFields) return this.#setManagedFields(before, patch.metadata.managedFields);
    return this.#update(plural, before, mergePatch(before, patch) as Stored, manager);
  }

  /** A manager that wrote by any other means than an apply has `/update` after its name. */
  managedFieldsOf({ metadata }: Stored) {
    return [...this.#managers.get(metadata.uid)!].map(([name, paths]) => ({
      manager: name.replace('/update', ''),
      operation: name.endsWith('/update') ? 'Update' : 'Apply',
      fieldsV1: [...paths],
    }));
  }

  #setManagedFields(object: Stored, entries: ReturnType<ApiServer['managedFieldsOf']>) {
    const managers = new Map<string, Set<string>>();
    for (const { manager, operation, fieldsV1 } of entries)
      managers.set(operation === 'Apply' ? manager : `${manager}/update`, new Set(fieldsV1));
    this.#managers.set(object.metadata.uid, managers);
    return object;
  }

  /** Replaces the top-level fields that are given. */
  replace(plural: string, { metadata, ...fields }: Written, manager = 'other') {
    const before = this.#existing(plural, metadata);
    const next = { ...before, ...fields, metadata: { ...before.metadata, ...metadata } };
    if (isDeepStrictEqual(next, before)) return before;
    return this.#update(plural, before, next, manager);
  }

  delete(plural: string, name: string, uid?: string) {
    const before = this.#existing(plural, { name, uid });
    if (before.metadata.deletionTimestamp !== undefined) return before;
    if (!before.metadata.finalizers?.length) return this.erase(plural, name);
    return this.patch(plural, name, { metadata: { deletionTimestamp: new Date().toISOString() } });
  }

  /** Removes it whatever its finalizers say. */
  erase(plural: string, name: string) {
    const before = this.#existing(plural, { name });
    this.#objects.get(plural)!.delete(name);
    this.#announce({ plural, before });
    return before;
  }

  #existing(plural: string, { name, uid, resourceVersion }: Written['metadata']) {
    const object = this.get(plural, name);
    if (object === undefined) throw failure(404, `${plural} "${name}" not found`);
    const isOther = uid !== undefined && uid !== object.metadata.uid;
    const isStale = resourceVersion !== undefined && resourceVersion !== object.metadata.resourceVersion;
    if (isOther || isStale) throw failure(409, `${plural} "${name}" has been modified`);
    return object;
  }

  /** Whoever changes a field takes it from its other managers. */
  #update(plural: string, before: Stored, written: Stored, manager: string) {
    const next = copyOf(written);
    if (before.immutable && !(next.immutable && isDeepStrictEqual(next.data, before.data)))
      throw failure(422, `${plural} "${before.metadata.name}": data is immutable when immutable is set`);
    if (next.metadata.deletionTimestamp !== undefined && !next.metadata.finalizers?.length)
      return this.erase(plural, before.metadata.name);

    const stored = this.#store(plural, before, next);
    const managers = this.#managers.get(stored.metadata.uid)!;
    const earlier = leavesOf(before);
    for (const [path, value] of leavesOf(stored)) {
      if (earlier.get(path) === value) continue;
      for (const paths of managers.values()) paths.delete(path);
      managers.set(manager, (managers.get(manager) ?? new Set<string>()).add(path));
    }
    return stored;
  }

  #store(plural: string, before: Stored | undefined, after: Stored) {
    if (plural === 'deployments') after.spec.replicas ??= 1;
    if (before !== undefined && isDeepStrictEqual(before, after)) return before;

    const intentOf = (object?: Stored) => [object?.spec, object?.metadata.deletionTimestamp];
    if (!isDeepStrictEqual(intentOf(before), intentOf(after)))
      after.metadata.generation = (before?.metadata.generation ?? 0) + 1;
    after.metadata.resourceVersion = String(this.history.length + 1);
    this.#objects.set(plural, (this.#objects.get(plural) ?? new Map()).set(after.metadata.name, after));
    this.#announce({ plural, before, after });
    return after;
  }

  #announce(change: Omit<Change, 'version'>) {
    const numbered = { ...change, version: this.history.length + 1 };
    this.history.push(numbered);
    for (const listener of this.listeners) listener(numbered);
  }
}
