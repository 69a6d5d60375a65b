import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { secretsDetection } from '../../src/plugins/builtins/secrets-detection/index.ts';
import {
  awkwardGap,
  inOtherScripts,
  nearSecrets,
  plainGap,
  privateKey,
  textOf,
} from '../support/sensitive-text.ts';
import {
  compare,
  explain,
  generateCases,
  keptOnlyByUs,
  type Comparison,
  type Differences,
  type Verdict,
} from './harness/scanners.ts';

const BROAD = { generic_api_key_assignment: true, jwt_like: true, hex_secret_32: true, base64_24: true };
const REDACT = { redact: true, block_on_detection: false };
const CONFIGS = [
  {},
  REDACT,
  { enabled: BROAD },
  { ...REDACT, enabled: BROAD, redaction_text: '$&' },
  {
    redact: true,
    min_findings_to_block: 2,
    enabled: { jwt_like: true, hex_secret_32: true, slack_token: false },
  },
  { block_on_detection: false, enabled: { github_token: false, aws_access_key_id: false } },
  { ...REDACT, field_allowlist: ['page', 'content.text'] },
  { ...REDACT, field_allowlist: ['page.tags', 'que'], field_denylist: ['content'] },
  { field_allowlist: ['page', 'query'], field_denylist: ['page.tags'] },
];
const HOOKS = {
  tool_pre_invoke: [],
  tool_post_invoke: [],
  prompt_pre_fetch: [],
  resource_post_fetch: ['content'],
};
const PIECES = fc.oneof({ weight: 30, arbitrary: nearSecrets }, { weight: 1, arbitrary: privateKey });

const DIFFERENCES: Differences = {
  'temporary AWS key ids are found': (comparison) =>
    /ASIA[A-Z0-9]{16}\b/.test(comparison.text) && findsMore(comparison, 'aws_access_key_id'),
  'a Google key that ends in a dash is found': (comparison) =>
    /AIza[\w-]{34}-(?!\w)/.test(comparison.text) && findsMore(comparison, 'google_api_key'),
  'PKCS#8 and encrypted private keys are found': (comparison) =>
    /BEGIN (?:ENCRYPTED )?PRIVATE/.test(comparison.text) && findsMore(comparison, 'private_key_block'),
  "a private key's body is redacted": ({ text, ours, theirs }) =>
    /BEGIN (?:RSA|DSA|EC|OPENSSH) PRIVATE/.test(text) &&
    isDeepStrictEqual(ours.metadata, theirs.metadata) &&
    JSON.stringify(ours.payload ?? {}).length < JSON.stringify(theirs.payload ?? {}).length,
};

function findsMore({ ours, theirs }: Comparison, type: string): boolean {
  const summary = (verdict: Verdict) =>
    (verdict.metadata.secrets_detection ?? {}) as { total_detections?: number; secret_types?: string[] };
  const { total_detections: count = 0, secret_types: types = [] } = summary(ours);
  return types.includes(type) && count >= (summary(theirs).total_detections ?? 0);
}

describe('secrets_detection beside cpex-secrets-detection', () => {
  it('gives the same verdicts, metadata and redactions, but for the deliberate differences', async () => {
    const texts = textOf(PIECES, plainGap);
    const cases = await generateCases({ texts, configs: CONFIGS, hooks: HOOKS, count: 1500 });

    const { unexplained, neverSeen, agreement } = explain(
      await compare(secretsDetection, cases),
      DIFFERENCES,
    );

    expect(unexplained).toEqual([]);
    expect(neverSeen).toEqual([]);
    expect(agreement).toBeGreaterThan(0.9);
  });

  it('removes all that it removes, from values that run together and in other scripts', async () => {
    const texts = inOtherScripts(textOf(PIECES, awkwardGap));
    const configs = [{}, BROAD].map((enabled) => ({ ...REDACT, redaction_text: '', enabled }));
    const cases = await generateCases({ texts, configs, hooks: HOOKS, count: 1000 });

    expect(keptOnlyByUs(await compare(secretsDetection, cases))).toEqual([]);
  });
});
