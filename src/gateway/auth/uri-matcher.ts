import { unescape } from 'node:querystring';
import { globMatcher } from '../../util/glob.ts';

// An upstream may read a URI more loosely than it is written: `file:///public/%2e%2e/secret` is no public file.

/** The URI as the loosest of servers would read it. */
function loosely(uri: string): string {
  const decoded = unescape(uri.trim().replaceAll(/[\t\r\n]/g, '')).replaceAll('\\', '/');
  const segments = decoded.toLowerCase().replace('file://localhost/', 'file:/').split('/');
  return segments.filter((segment) => segment !== '' && segment !== '.').join('/');
}

function climbs(loose: string): boolean {
  return /(^|[/:=])\.\.([/?#;]|$)/.test(loose);
}

/** Errs on the side of denying: a URI that climbs with `..` matches every deny rule, and no allow rule. */
export function uriMatcher(patterns: readonly string[], effect: 'allow' | 'deny'): (uri: string) => boolean {
  const matches = globMatcher(patterns);
  if (effect === 'allow') return (uri) => matches(uri) && !climbs(loosely(uri));

  const matchesLoosely = globMatcher(patterns.map(loosely));
  return (uri) => {
    const loose = loosely(uri);
    const withoutQuery = loosely(uri.replace(/[?#].*/s, ''));
    return matches(uri) || climbs(loose) || matchesLoosely(loose) || matchesLoosely(withoutQuery);
  };
}
