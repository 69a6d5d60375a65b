// Names in a rule that nothing of the Gateway can have.
import { distance } from 'fastest-levenshtein';
import type { CallKind } from '../../api/hooks.ts';
import { bareNameOf } from '../../api/target-names.ts';
import { suggest, type Problem } from '../../util/problems.ts';
import { serversGiving, type Server } from './servers.ts';

const MOST_SLIPS = 2;
const MOST_GUESSES = 3;

/** How a kind of rule reads `upstreams`. */
export type UpstreamMatcher = (patterns: readonly string[]) => (serverId: string) => boolean;

/** The prefix may be mistyped, or left out. */
function likelyNames(pattern: string, servers: readonly Server[]): string[] {
  const afterPrefix = pattern.replace(/^[^_.:/]*[_.:/]+/, '');
  const mended = servers.flatMap((server) =>
    server.type === 'single'
      ? server.name
      : [afterPrefix, pattern.slice(server.prefix.length)].map((rest) => server.prefix + rest),
  );
  const gap = (name: string): number => distance(name.toLowerCase(), pattern.toLowerCase());
  const [nearest] = mended.filter((name) => gap(name) <= MOST_SLIPS).toSorted((a, b) => gap(a) - gap(b));
  if (nearest !== undefined) return [nearest];
  return servers.flatMap((server) => (server.type === 'upstream' ? server.prefix + pattern : []));
}

function whyNoSuchName(kind: CallKind, pattern: string, servers: readonly Server[]): string {
  const ofKind = servers.filter(({ kinds }) => kinds.includes(kind));
  if (kind === 'agent')
    return `The Gateway has no such agent. ${suggest(
      pattern,
      ofKind.map(({ id }) => bareNameOf(id)),
    )}`;
  const cause =
    kind === 'tool'
      ? "It has no upstream's or module's prefix, and is no REST tool."
      : "It has no upstream's prefix.";
  const guesses = likelyNames(pattern, ofKind).map((name) => `"${name}"`);
  const isGuessable = guesses.length > 0 && guesses.length <= MOST_GUESSES;
  return `${cause} ${isGuessable ? `Did you mean ${guesses.join(' or ')}?` : 'Write the name as /mcp lists it.'}`;
}

/** `chosen` are the servers that the same rule's `upstreams` match. A lone `*` is meant for what may come later too. */
export function whyStrayName(
  kind: CallKind,
  pattern: string,
  servers: readonly Server[],
  chosen: readonly Server[] = servers,
): string | undefined {
  if (pattern === '*' || serversGiving(chosen, kind, pattern).length > 0) return undefined;
  const [owner] = serversGiving(servers, kind, pattern);
  if (owner === undefined) return `"${pattern}" never matches. ${whyNoSuchName(kind, pattern, servers)}`;
  // If no upstream matched at all, that has a warning of its own.
  if (chosen.length === 0) return undefined;
  return `"${pattern}" never matches. It would be served by ${owner.id}, which this rule's upstreams leave out. Both lists must match, so write two rules.`;
}

export function whyStrayUpstream(
  pattern: string,
  servers: readonly Server[],
  matcher: UpstreamMatcher,
): string | undefined {
  const matches = matcher([pattern]);
  const ids = servers.map(({ id }) => id);
  if (pattern === '*' || ids.some(matches)) return undefined;
  const inFull = ids.find((id) => bareNameOf(id) === pattern);
  const names = ids.map((id) => (matcher([bareNameOf(id)])(id) ? bareNameOf(id) : id));
  const advice = inFull === undefined ? suggest(pattern, names) : `Did you mean "${inFull}"?`;
  return `"${pattern}" never matches. The Gateway has no such upstream. ${advice}`;
}

export function serversChosenBy(
  upstreams: readonly string[] | undefined,
  servers: readonly Server[],
  matcher: UpstreamMatcher,
): readonly Server[] {
  const matches = upstreams && matcher(upstreams);
  return matches ? servers.filter(({ id }) => matches(id)) : servers;
}

/** A problem for each item of a list that `why` has something to say about. */
export function problemsIn(
  path: Problem['path'],
  items: readonly string[] | undefined,
  why: (item: string) => string | undefined,
): Problem[] {
  return (items ?? []).flatMap((item, index) => {
    const message = why(item);
    return message === undefined ? [] : { path: [...path, index], message };
  });
}
