import { globMatcher } from '../../util/glob.ts';
import { canonicalUri, foldedUri, hasParentSegment, resourcesAt, withLiteralQuery } from '../../util/uri.ts';

/** A user, or any host with a final dot or a port. */
const NAMES_A_SPELLING = /@|\*[.:]\d*(\/|$)/;

/** A pattern that is about a spelling has no canonical form: that of `https://*@*` would match every web URL. */
function formsOf(pattern: string): string[] {
  if (NAMES_A_SPELLING.test(pattern) || hasParentSegment(pattern)) return [pattern];
  return [pattern, canonicalUri(withLiteralQuery(pattern))];
}

/**
 * It errs on the side of denying. A deny rule covers every spelling, and an allow rule only the one that it has.
 * A URI with `..` matches every deny rule, and no allow rule.
 */
export function uriMatcher(patterns: readonly string[], effect: 'allow' | 'deny'): (uri: string) => boolean {
  const matches = globMatcher(patterns);
  if (effect === 'allow') return (uri) => matches(uri) && !hasParentSegment(uri);

  const matchesFolded = globMatcher(patterns.flatMap(formsOf).map(foldedUri));
  return (uri) => {
    if (matches(uri) || hasParentSegment(uri)) return true;
    const spellings = new Set([uri, uri.replace(/[?#].*/s, ''), ...resourcesAt(uri)]);
    return spellings.values().map(foldedUri).some(matchesFolded);
  };
}
