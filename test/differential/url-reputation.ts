import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import { urlReputation } from '../../src/plugins/builtins/url-reputation/index.ts';
import { startBuiltin } from '../support/builtins.ts';
import { deliberate } from './harness/deliberate.ts';
import { runPublished } from './harness/index.ts';

const KIND = 'cpex_url_reputation.URLReputationPlugin';

const config = fc.record(
  {
    whitelist_domains: fc.subarray(['Good.example', 'ok.bad.example', '192.0.2.1']),
    blocked_domains: fc.subarray(['BAD.example', 'example.org', '203.0.113.9', 'xn--bcher-kva.example']),
    allowed_patterns: fc.subarray(['^https://trusted\\.', '/public/\\d+$']),
    blocked_patterns: fc.subarray(['casino', '(?i)\\bcrypto\\b', '\\.exe$', '[?&]token=\\w+']),
    block_non_secure_http: fc.boolean(),
    use_heuristic_check: fc.constantFrom(true, true, false),
    entropy_threshold: fc.constantFrom(2.9, 3.65, 4.2, 8),
  },
  { requiredKeys: ['use_heuristic_check'], noNullPrototype: true },
);
const anyConfig = fc.constantFrom<JsonObject>({}, ...(await fc.sample(config, { seed: 1, numRuns: 80 })));

const label = fc.oneof(
  fc.stringMatching(/^[a-z0-9]{1,20}$/),
  fc.constantFrom(
    'www',
    'trusted',
    'a_b',
    'a$b',
    '-',
    '',
    'x'.repeat(260),
    'xn--',
    'xn--a',
    'xn--mnchen-3ya',
    'a b',
    '%61',
  ),
  fc.constantFrom('münchen', 'пример', 'pаypal', 'ɡoogle', '😀', 'a日本の', '한a', 'αβγ', 'aβ', 'ไทย', 'ᚠᚢ'),
);
const host = fc.oneof(
  fc
    .tuple(label, fc.constantFrom('com', 'COM', 'org', 'co.uk', 'рф', 'dev', 'invalid', 'zzz', 'example.com'))
    .map((labels) => labels.join('.')),
  fc
    .tuple(
      fc.constantFrom('', 'api.', 'not', 'ok.'),
      fc.constantFrom('bad.example', 'good.example', 'example.org', 'bücher.example', 'Bad.Example'),
      fc.constantFrom('', '', '', '', '.', '.com'),
    )
    .map((parts) => parts.join('')),
  fc.constantFrom(
    '192.0.2.1',
    '203.0.113.9',
    '0xcb.0.113.9',
    '[2001:db8::1]',
    '[::ffff:203.0.113.9]',
    '[',
    '',
  ),
);
const url = fc
  .tuple(
    fc.constantFrom('', '', '', ' '),
    fc.constantFrom(
      ...Array<string>(8).fill('https://'),
      'HTTPS://',
      'http://',
      'ftp://',
      'app://',
      'https:',
      'mailto:',
      '',
    ),
    fc.constantFrom('', '', '', '', 'ann:pw@', 'good.example@'),
    host,
    fc.constantFrom('', '', '', '', ':443', ':8080', ':99999'),
    fc.constantFrom(
      '',
      '/',
      '/a/b',
      '/casino',
      '/CASINO',
      '/Crypto/x',
      '/a.exe',
      '/public/12',
      '?token=é',
      '#x',
    ),
  )
  .map((parts) => parts.join(''));

/** A blocked host with a final dot, as an IPv4-mapped address, or as written under a scheme of one's own. */
const OTHER_SPELLING =
  /(?:bad\.example|example\.org|bücher\.example)\.(?!com)|\[::ffff:203|^ ?app:.*(?:Bad\.Example|bücher|0xcb)/i;

describe('url_reputation beside the published plugin', () => {
  it('gives the same verdict and metadata, but also blocks other spellings of a blocked host', async () => {
    deliberate('a blocked host is blocked in any spelling');
    const cases = await fc.sample(fc.tuple(url, anyConfig), { seed: 2, numRuns: 2000 });
    const published = await runPublished(
      cases.map(([uri, settings]) => ({
        kind: KIND,
        config: settings,
        hook: 'resource_pre_fetch',
        payload: { uri },
      })),
    );

    const plugins = new Map<JsonObject, Awaited<ReturnType<typeof startBuiltin>>>();
    const reasons = new Set<string | undefined>();
    const differences = [];
    for (const [index, [uri, settings]] of cases.entries()) {
      const plugin = plugins.get(settings) ?? (await startBuiltin(urlReputation, settings));
      plugins.set(settings, plugin);
      const { violation, metadata } = await plugin.call('resource_pre_fetch', { uri, metadata: {} });
      const outcome = published[index] ?? {};
      const { code, reason, description, details } = outcome.violation ?? {};
      const theirs = {
        violation: outcome.violation ? { code, reason, description, details } : undefined,
        metadata: outcome.metadata,
      };

      reasons.add(reason);
      if (isDeepStrictEqual({ violation, metadata }, theirs)) continue;
      if (violation?.reason === 'Domain in blocked set' && OTHER_SPELLING.test(uri)) continue;
      differences.push({ uri, settings, ours: violation, theirs: theirs.violation });
    }

    expect(differences).toEqual([]);
    // The eight reasons to block, and none.
    expect(reasons.size).toBe(9);
  });
});
