/** Remembers the result for each object, for as long as that object lives. The object must never change. */
export function memoize<Key extends object, Value>(compute: (key: Key) => Value): (key: Key) => Value {
  const results = new WeakMap<Key, Value>();
  return (key) => {
    const known = results.get(key);
    if (known !== undefined || results.has(key)) return known as Value;
    const value = compute(key);
    results.set(key, value);
    return value;
  };
}

/** Remembers one value for each key, and builds it again only when the key's items are other objects. */
export class GroupMemo<Value> {
  readonly #groups = new Map<string, { items: readonly unknown[]; value: Value }>();

  get(key: string, items: readonly unknown[], build: () => Value): Value {
    const known = this.#groups.get(key);
    if (known?.items.length === items.length && known.items.every((item, index) => item === items[index]))
      return known.value;
    const value = build();
    this.#groups.set(key, { items, value });
    return value;
  }
}
