import { isDeepStrictEqual } from 'node:util';
import { describe, expect, it } from 'vitest';
import { piiFilter } from '../../src/plugins/builtins/pii-filter/index.ts';
import { awkwardGap, inOtherScripts, nearPersonalData, plainGap, textOf } from '../support/sensitive-text.ts';
import { deliberate } from './harness/deliberate.ts';
import {
  compare,
  explain,
  generateCases,
  keptOnlyByUs,
  type Comparison,
  type Differences,
  type Verdict,
} from './harness/scanners.ts';

const CONFIGS = [
  {},
  { default_mask_strategy: 'partial' },
  {
    default_mask_strategy: 'partial',
    redaction_text: '[PII]',
    detect_phone: false,
    detect_ip_address: false,
  },
  { default_mask_strategy: 'hash', detect_email: false, detect_ssn: false, detect_passport: false },
  {
    default_mask_strategy: 'tokenize',
    detect_credit_card: false,
    detect_bank_account: false,
    detect_bsn: false,
  },
  { default_mask_strategy: 'remove', detect_date_of_birth: false, detect_driver_license: false },
  { block_on_detection: true, detect_medical_record: false },
  { redaction_text: '$&', whitelist_patterns: ['@EXAMPLE\\.com$', '^10\\.', 'agreement'] },
  {
    custom_patterns: [
      { pattern: 'emp-\\d{5}', description: 'Employee', mask_strategy: 'partial' },
      { pattern: '\\bпривет\\b', description: 'Greeting' },
      { pattern: 'see', description: 'Unused', enabled: false },
    ],
  },
];
const HOOKS = {
  tool_pre_invoke: [],
  tool_post_invoke: [],
  prompt_pre_fetch: [],
  prompt_post_fetch: ['result'],
};

const DIFFERENCES: Differences = {
  "a phone number's leading bracket or plus is masked with it": ({ text, ours, theirs }) =>
    /\(555\)|\+1 /.test(text) && isDeepStrictEqual(without(/[(+]/g, ours), without(/[(+]/g, theirs)),
  'a card is found next to other digits': (comparison) =>
    /\d{4}(?:[ -]\d{4}){3}[ -]\d/.test(comparison.text) && findsMore(comparison, 'credit_card'),
  'an IBAN is found by its checksum': (comparison) =>
    /GB\d\d[A-Z]{4}(?:\d{8,9}|\d{11})\b/.test(comparison.text) && findsMore(comparison, 'bank_account'),
};

function without(pattern: RegExp, verdict: Verdict): string {
  return JSON.stringify(verdict).replaceAll(pattern, '');
}

function findsMore({ ours, theirs }: Comparison, type: string): boolean {
  const summary = (verdict: Verdict) =>
    (verdict.metadata.pii_filter ?? {}) as { total_detections?: number; detection_types?: string[] };
  const { total_detections: count = 0, detection_types: types = [] } = summary(ours);
  return types.includes(type) && count > (summary(theirs).total_detections ?? 0);
}

describe('pii_filter beside cpex-pii-filter', () => {
  it('gives the same verdicts, metadata and masks, but for the deliberate differences', async () => {
    const texts = textOf(nearPersonalData, plainGap);
    const cases = await generateCases({ texts, configs: CONFIGS, hooks: HOOKS, count: 2000 });

    const { unexplained, neverSeen, agreement } = explain(await compare(piiFilter, cases), DIFFERENCES);

    expect(unexplained).toEqual([]);
    expect(neverSeen).toEqual([]);
    expect(agreement).toBeGreaterThan(0.95);
  });

  it('removes all that it removes, from values that run together and in other scripts', async () => {
    const texts = inOtherScripts(textOf(nearPersonalData, awkwardGap));
    const configs = [{ default_mask_strategy: 'remove' }];
    const cases = await generateCases({ texts, configs, hooks: HOOKS, count: 1500 });

    expect(keptOnlyByUs(await compare(piiFilter, cases))).toEqual([]);
  });

  it('blocks exactly where it raises an error over a limit', async () => {
    deliberate('a payload over a limit is a violation, not an error');
    const config = { max_nested_depth: 2, max_collection_items: 2, max_text_bytes: 4 };
    const within = [{ a: { b: 'x' } }, { a: { b: [] } }, { a: [1, 2] }, { a: 'éé' }];
    const over = [{ a: { b: [1] } }, { a: [1, 2, 3] }, { a: 1, b: 2, c: 3 }, { a: 'éé!' }];
    const cases = [...within, ...over].map(
      (args) => ({ text: '', config, hook: 'tool_pre_invoke', payload: { name: 'search', args } }) as const,
    );

    const comparisons = await compare(piiFilter, cases);

    for (const { ours, theirs } of comparisons.slice(0, within.length)) expect(ours).toEqual(theirs);
    for (const { ours, theirs } of comparisons.slice(within.length)) {
      expect(theirs.error).toContain('exceeds maximum');
      expect(ours.violation?.code).toBe('PII_SCAN_LIMIT_EXCEEDED');
    }
  });
});
