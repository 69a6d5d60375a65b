import { ChainIndex, type ChainLinks } from '../chain-index.ts';
import type { Link } from '../link.ts';

function pick({ links, overrides }: ChainLinks, change: (link: Link) => Link | undefined): ChainLinks {
  const picked = (all: Iterable<Link>): Link[] => [...all].flatMap((link) => change(link) ?? []);
  const byName = (all: Iterable<Link>): Map<string, Link> =>
    new Map(picked(all).map((link) => [link.name, link]));
  return {
    links: picked(links),
    overrides: overrides && new Map(overrides.entries().map(([id, own]) => [id, byName(own.values())])),
  };
}

/** The shadows of a chain. They have an index of their own, so no plan that decides a call can hold one. */
export class Shadows {
  readonly index: ChainIndex;
  readonly #byReplaced: ReadonlyMap<string | undefined, Link[]>;

  constructor(links: ChainLinks) {
    this.index = new ChainIndex(links);
    const running = links.links.filter(({ mode }) => mode !== 'disabled');
    this.#byReplaced = Map.groupBy(running, ({ shadow }) => shadow?.replaces);
  }

  replacing({ name, tenant }: Link): Link[] {
    return this.#byReplaced.get(name)?.filter((shadow) => shadow.tenant === tenant) ?? [];
  }
}

export function indexLinks(
  all: ChainLinks,
  maxPayloadBytes: number,
): { index: ChainIndex; shadows: Shadows | undefined } {
  const anyShadow = all.links.some(({ shadow }) => shadow !== undefined);
  if (!anyShadow) return { index: new ChainIndex(all), shadows: undefined };

  // A payload that is too large for the chain refuses the call. For a shadow it can only be an error of its own.
  const limited = (link: Link): Link => ({
    ...link,
    maxContentSize: Math.min(link.maxContentSize ?? Infinity, maxPayloadBytes),
  });
  return {
    index: new ChainIndex(pick(all, (link) => (link.shadow ? undefined : link))),
    shadows: new Shadows(pick(all, (link) => link.shadow && limited(link))),
  };
}
