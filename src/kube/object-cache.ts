import { objectKey, type KubeObject, type ObjectName } from './objects.ts';

/** `previous` is unset for a new object, and `current` for a deleted one. `object` is whichever is newer. */
export interface Change {
  object: KubeObject;
  previous?: KubeObject;
  current?: KubeObject;
}

/** Objects by name. Each write says what it changed. */
export class ObjectCache {
  readonly #objects = new Map<string, KubeObject>();

  get(name: ObjectName): KubeObject | undefined {
    return this.#objects.get(objectKey(name));
  }

  list(): KubeObject[] {
    return [...this.#objects.values()];
  }

  put(current: KubeObject): Change[] {
    const previous = this.get(current.metadata);
    const isSameObject = previous?.metadata.uid === current.metadata.uid;
    if (isSameObject && previous.metadata.resourceVersion === current.metadata.resourceVersion) return [];

    this.#objects.set(objectKey(current.metadata), current);
    if (previous === undefined || isSameObject) return [{ object: current, previous, current }];
    // It was deleted and made again while we were not watching.
    return [
      { object: previous, previous },
      { object: current, current },
    ];
  }

  remove(name: ObjectName): Change[] {
    const previous = this.get(name);
    this.#objects.delete(objectKey(name));
    return previous === undefined ? [] : [{ object: previous, previous }];
  }

  replaceAll(objects: KubeObject[]): Change[] {
    const kept = new Set(objects.map((object) => objectKey(object.metadata)));
    const gone = this.list().filter((object) => !kept.has(objectKey(object.metadata)));
    return [
      ...gone.flatMap((object) => this.remove(object.metadata)),
      ...objects.flatMap((object) => this.put(object)),
    ];
  }
}
