import { globMatcher } from '../../util/glob.ts';
import { canonicalUri, hasParentSegment } from '../../util/uri.ts';

/** A pattern may have `*` for its scheme, and then cannot be told how many slashes should follow that. */
function folded(uri: string): string {
  return canonicalUri(uri).toLowerCase().replaceAll(/\/+/g, '/').replace(/\/$/, '');
}

/**
 * It errs on the side of denying. A deny rule covers every spelling, and an allow rule only the one that it has.
 * A URI with `..` matches every deny rule, and no allow rule.
 */
export function uriMatcher(patterns: readonly string[], effect: 'allow' | 'deny'): (uri: string) => boolean {
  const matches = globMatcher(patterns);
  if (effect === 'allow') return (uri) => matches(uri) && !hasParentSegment(uri);

  const matchesFolded = globMatcher(patterns.map(folded));
  return (uri) => {
    const spellings = [uri, uri.replace(/[?#].*/s, ''), uri.replaceAll('?', '%3F').replaceAll('#', '%23')];
    return matches(uri) || hasParentSegment(uri) || spellings.some((each) => matchesFolded(folded(each)));
  };
}
