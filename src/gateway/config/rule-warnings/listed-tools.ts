import { serversGiving, type Server } from '../../../compile/dead-rules/servers.ts';
import { globMatcher } from '../../../util/glob.ts';
import { suggest } from '../../../util/problems.ts';
import { isOffered, type Catalogue, type Entry } from '../../upstreams/catalogue.ts';
import type { ListName } from '../../upstreams/mcp/listing.ts';

type ListedKind = 'tool' | 'prompt';

const LIST_OF = { tool: 'tools', prompt: 'prompts' } as const satisfies Record<ListedKind, ListName>;
const LONGEST_NAME = 128;

/** An upstream chose it, and it goes into a status that people read. */
export function shownName(name: string): string {
  return name.slice(0, LONGEST_NAME).replaceAll(/[^-\w./]/g, '?');
}

/** What the upstreams have listed so far. */
export class ListedTools {
  readonly #catalogue: Catalogue;
  /** By upstream that has answered. With the tools that are held back, since a rule may rightly name those. */
  readonly #names = new Map<string, Record<ListedKind, string[]>>();

  constructor(catalogue: Catalogue) {
    this.#catalogue = catalogue;
    for (const { upstream, prefix } of catalogue.members) {
      const { state, lists } = upstream.discovery;
      const namesOf = (kind: ListedKind): string[] =>
        [...lists[LIST_OF[kind]].keys()].map((name) => prefix + name);
      if (state === 'ok' || lists.tools.size > 0)
        this.#names.set(upstream.name, { tool: namesOf('tool'), prompt: namesOf('prompt') });
    }
  }

  /** Those that a tenant's calls can reach. Patterns without `*` spare it a search of the whole list. */
  candidates(patterns: readonly string[] | undefined, tenant: string | undefined): Entry[] {
    const { tools } = this.#catalogue.lists;
    const areExact = patterns?.every((pattern) => !pattern.includes('*'));
    const entries =
      patterns && areExact ? patterns.flatMap((name) => tools.get(name) ?? []) : [...tools.values()];
    return entries.filter((entry) => isOffered(entry, tenant));
  }

  /** It says nothing until every upstream that could have the name has answered, nor of what the compiler has warned of. */
  whyUnlisted(kind: ListedKind, pattern: string, servers: readonly Server[]): string | undefined {
    const matches = globMatcher([pattern]);
    const own = this.#catalogue.lists[LIST_OF[kind]];
    if (pattern === '*' || own.has(pattern) || (pattern.includes('*') && own.keys().some(matches)))
      return undefined;

    const owners = serversGiving(servers, kind, pattern);
    const upstreams = owners.filter(({ type }) => type === 'upstream');
    // A module's actions need not be listed.
    const isAction = owners.some((owner) => owner.type === 'module' && pattern.startsWith(owner.prefix));
    if (isAction || upstreams.length === 0 || !upstreams.every(({ id }) => this.#names.has(id)))
      return undefined;
    const names = upstreams.flatMap(({ id }) => this.#names.get(id)?.[kind] ?? []);
    if (names.some(matches)) return undefined;
    return `"${pattern}" matches no ${kind} that is listed. ${suggest(pattern, names.map(shownName))}`;
  }
}
