import { isIP } from 'node:net';
import type { Violation } from '../../../pipeline/plugin.ts';
import { hasParentSegment, NETWORK_SCHEMES, readingsOf } from '../../../util/uri.ts';
import { domainMatcher } from '../shared/domains.ts';
import { Pattern } from '../shared/pattern.ts';
import { destinationOf, echo, type FoundUrl } from '../shared/urls.ts';
import { SYNTAX, type Config } from './config.ts';
import { entropyOf, hasKnownTld, maySpoof } from './heuristics.ts';

const urlIsBlocked = (url: string): string => `URL ${url} is blocked`;

/** For each category: the reason, what the details name, and the description. */
const WORDING = {
  malformed_url: ['Could not parse url', 'url', urlIsBlocked],
  malformed_domain: ['Could not parse domain', 'url', urlIsBlocked],
  insecure_scheme: ['Blocked non secure http url', 'url', urlIsBlocked],
  blocked_domain: ['Domain in blocked set', 'domain', (host) => `Domain '${host}' in blocked set`],
  blocked_pattern: ['Blocked pattern', 'url', () => 'URL matches blocked pattern'],
  high_entropy_domain: [
    'High entropy domain',
    'domain',
    (host) => `Domain exceeds entropy threshold: ${host}`,
  ],
  illegal_tld: ['Illegal TLD', 'domain', (host) => `Domain TLD not legal: ${host}`],
  unicode_spoofing: [
    'Domain unicode is not secure',
    'domain',
    (host) => `Domain unicode is not secure for domain: ${host}`,
  ],
} satisfies Record<string, [string, 'url' | 'domain', (subject: string) => string]>;

export interface Refusal {
  category: keyof typeof WORDING;
  violation: Violation;
}

export function urlJudge(config: Config): (found: FoundUrl) => Refusal | undefined {
  const isTrusted = domainMatcher(config.whitelist_domains);
  const isBlocked = domainMatcher(config.blocked_domains);
  const allowedPatterns = config.allowed_patterns.map((source) => new Pattern(source, SYNTAX));
  const blockedPatterns = config.blocked_patterns.map((source) => new Pattern(source, SYNTAX));

  return ({ url, form }) => {
    const { scheme, hostname, hosts } = destinationOf(url);
    const isIncidental = form === 'embedded' || (scheme !== undefined && !NETWORK_SCHEMES.has(scheme));
    const listsOnly = form === 'bare' || (config.precise && isIncidental);
    if (!listsOnly && hostname === undefined) return refusal('malformed_url', url);
    if (!listsOnly && hostname === '') return refusal('malformed_domain', url);

    const trimmed = url.trim();
    const host = (hostname ?? '').replace(/^\[(.*)\]$/, '$1');
    if (isTrusted(host) && hosts.every(isTrusted)) return undefined;
    if (matchesAny(allowedPatterns, trimmed) && !hasParentSegment(trimmed)) return undefined;

    const isInsecure = config.block_non_secure_http && scheme !== 'https';
    if (!listsOnly && isInsecure) return refusal('insecure_scheme', url);
    const blocked = hosts.find(isBlocked);
    if (blocked !== undefined) return refusal('blocked_domain', blocked);
    if (form !== 'bare' && matchesInAnyForm(blockedPatterns, trimmed))
      return refusal('blocked_pattern', trimmed);

    if (listsOnly || !config.use_heuristic_check || isIP(host) !== 0) return undefined;
    if (entropyOf(host) > config.entropy_threshold) return refusal('high_entropy_domain', host);
    if (!hasKnownTld(host)) return refusal('illegal_tld', host);
    return maySpoof(host) ? refusal('unicode_spoofing', host) : undefined;
  };
}

function matchesAny(patterns: readonly Pattern[], url: string): boolean {
  return patterns.some((pattern) => pattern.test(url));
}

function matchesInAnyForm(patterns: readonly Pattern[], url: string): boolean {
  return patterns.length > 0 && [url, ...readingsOf(url)].some((each) => matchesAny(patterns, each));
}

function refusal(category: Refusal['category'], subject: string): Refusal {
  const [reason, detail, describe] = WORDING[category];
  const shown = echo(subject);
  const details = { [detail]: shown };
  return {
    category,
    violation: { code: 'URL_REPUTATION_BLOCK', reason, description: describe(shown), details },
  };
}
