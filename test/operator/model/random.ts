import { hash } from 'node:crypto';

/** The same seed gives the same choices. */
export function randomFrom(seed: number | string) {
  let drawn = 0;
  const fraction = () => hash('sha1', `${seed}/${drawn++}`, 'buffer').readUInt32BE() / 2 ** 32;
  const below = (limit: number) => Math.floor(fraction() * limit);
  return {
    fraction,
    below,
    chance: (probability: number) => fraction() < probability,
    pick: <Item>(items: readonly Item[]) => items[below(items.length)]!,
    shuffle: <Item>(items: readonly Item[]) =>
      items
        .map((item) => ({ item, rank: fraction() }))
        .toSorted((a, b) => a.rank - b.rank)
        .map(({ item }) => item),
  };
}
export type Random = ReturnType<typeof randomFrom>;
