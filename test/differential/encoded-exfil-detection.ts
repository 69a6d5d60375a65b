import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import { encodedExfilDetection } from '../../src/plugins/builtins/encoded-exfil-detection/index.ts';
import { ExfilScanner } from '../../src/plugins/builtins/encoded-exfil-detection/scanner.ts';
import { mergeOverlaps } from '../../src/plugins/builtins/shared/spans.ts';
import { awkwardGap, nearEncodedSecrets, plainGap, textOf } from '../support/sensitive-text.ts';
import { deliberate } from './harness/deliberate.ts';
import {
  compare,
  explain,
  generateCases,
  type Comparison,
  type Differences,
  type Verdict,
} from './harness/scanners.ts';

const REDACT = { redact: true, block_on_detection: false };
const CONFIGS = [
  {},
  REDACT,
  { redact: true, redaction_text: '$&', min_findings_to_block: 2 },
  { block_on_detection: false, enabled: { base64: false, hex: false } },
  { include_detection_details: false, max_decode_depth: 1, min_suspicion_score: 4 },
  { max_decode_depth: 3, per_encoding_score: { base64: 6, hex: 2 }, parse_json_strings: false },
  { min_encoded_length: 8, min_decoded_length: 4, min_entropy: 4, min_printable_ratio: 0.3 },
  { min_encoded_length: 40, min_decoded_length: 25 },
  {
    allowlist_patterns: ['^cGFz', '6f'],
    extra_sensitive_keywords: ['OTTER'],
    extra_egress_hints: ['Smuggle', 'привет'],
  },
];
const HOOKS = { tool_post_invoke: [], prompt_pre_fetch: [], resource_post_fetch: [] };

const DIFFERENCES: Differences = {
  'overlapping findings are redacted as one': ({ text, config, ours, theirs }) => {
    const findings = new ExfilScanner(encodedExfilDetection.config.parse(config)).scan(text);
    const overlaps = mergeOverlaps(findings).length < findings.length;
    return config.redact === true && overlaps && isDeepStrictEqual(ours.metadata, theirs.metadata);
  },
  'overlapping findings, in any layer, do not crash the redaction': ({ config, ours, theirs }) =>
    config.redact === true &&
    String(theirs.error).startsWith('PanicException: range end index') &&
    countOf(ours) > 0,
  'a segment is found beside an escape or an underscore, or with escapes in it': ({ text, ours, theirs }) =>
    /\\n\w|\b_|_\b|(?:%|\\x)[\da-f]{2}[\w+/-]/.test(text.replace(/(?:%|\\x)[\da-f]{2}(?=%|\\x)/g, '')) &&
    countOf(ours) > countOf(theirs),
};

/** Our violations never have `match`, which is the start of the data, nor `implementation`. */
function withoutDroppedDetails(comparison: Comparison): Comparison {
  const details = comparison.theirs.violation?.details;
  delete details?.implementation;
  for (const example of (details?.examples ?? []) as JsonObject[]) delete example.match;
  return comparison;
}

function countOf({ metadata }: Verdict): number {
  return (
    (metadata.encoded_exfil_detection as { total_detections: number } | undefined)?.total_detections ?? 0
  );
}

describe('encoded_exfil_detection beside cpex-encoded-exfil-detection', () => {
  it('gives the same verdicts, scores, metadata and redactions, but for the deliberate differences', async () => {
    deliberate('details have no match and no implementation');
    const texts = textOf(nearEncodedSecrets, fc.oneof(plainGap, awkwardGap));
    const cases = await generateCases({ texts, configs: CONFIGS, hooks: HOOKS, count: 2000 });

    const comparisons = (await compare(encodedExfilDetection, cases)).map(withoutDroppedDetails);
    const { unexplained, neverSeen, agreement } = explain(comparisons, DIFFERENCES);

    expect(unexplained).toEqual([]);
    expect(neverSeen).toEqual([]);
    expect(agreement).toBeGreaterThan(0.95);
  });

  it('blocks all that it blocks behind JSON escapes', async () => {
    const escape = (json: string) => json.replaceAll('G', '\\u0047').replaceAll('/', '\\/');
    const asJson = (text: string) => escape(JSON.stringify({ note: text }));
    const once = textOf(nearEncodedSecrets, fc.oneof(plainGap, awkwardGap)).map(asJson);
    const texts = fc.oneof(once, once.map(asJson));
    const cases = await generateCases({ texts, configs: [{}], hooks: HOOKS, count: 500 });

    const comparisons = await compare(encodedExfilDetection, cases);

    expect(comparisons.filter(({ ours, theirs }) => theirs.violation && !ours.violation)).toEqual([]);
    expect(comparisons.filter(({ theirs }) => theirs.violation).length).toBeGreaterThan(250);
  });
});
