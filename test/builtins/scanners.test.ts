import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { PluginManager } from '../../src/library/plugin-manager.ts';
import type { Builtin } from '../../src/plugins/builtins/define.ts';
import { encodedExfilDetection } from '../../src/plugins/builtins/encoded-exfil-detection/index.ts';
import { piiFilter } from '../../src/plugins/builtins/pii-filter/index.ts';
import { secretsDetection } from '../../src/plugins/builtins/secrets-detection/index.ts';
import { scanResult } from '../support/scanning.ts';
import { encodedSecrets, personalData, plainGap, secrets } from '../support/sensitive-text.ts';
import { seeded } from '../support/seeded.ts';

const BROAD = { generic_api_key_assignment: true, jwt_like: true, hex_secret_32: true, base64_24: true };
const KEY_ID = `AKIA${'A1'.repeat(8)}`;
const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');

describe('no detected value survives masking', () => {
  const strategies = ['redact', 'partial', 'hash', 'tokenize', 'remove'];
  const scanners: [string, Builtin, fc.Arbitrary<string>, object[]][] = [
    ['pii_filter', piiFilter, personalData, strategies.map((name) => ({ default_mask_strategy: name }))],
    ['secrets_detection', secretsDetection, secrets, [{ redact: true }, { redact: true, enabled: BROAD }]],
    [
      'encoded_exfil_detection',
      encodedExfilDetection,
      encodedSecrets,
      [{ redact: true, max_findings_per_value: 1 }],
    ],
  ];

  it.each(scanners)('in %s', async (_name, builtin, sensitive, configs) => {
    const values = fc.array(sensitive, { minLength: 1, maxLength: 4 });
    const property = fc.property(
      values,
      plainGap,
      fc.constantFrom(...configs),
      fc.boolean(),
      async (planted, gap, config, precise) => {
        const text = planted.join(gap);
        const result = {
          content: [{ type: 'text', text: JSON.stringify({ text }) }],
          structuredContent: { [text]: [{ text }] },
        };

        const output = JSON.stringify((await scanResult(builtin, { ...config, precise }, result)).output);

        for (const value of planted) expect(output.replaceAll(/\\+/g, '\\')).not.toContain(value);
      },
    );

    await fc.assert(property, seeded(7, 200));
  });
});

it('leaks nothing in a mode that cannot block, though each scanner is set to block', async () => {
  const entry = (kind: string, config: object) => ({
    name: kind,
    kind,
    mode: 'transform',
    hooks: ['tool_post_invoke'],
    config,
  });
  const manager = new PluginManager({
    plugins: [
      entry('pii_filter', { block_on_detection: true, redaction_text: '#' }),
      entry('secrets_detection', { redact: true, redaction_text: '#' }),
      entry('encoded_exfil_detection', { redact: true, redaction_text: '#', log_detections: false }),
    ],
  });
  await manager.initialize();
  onTestFinished(() => manager.shutdown());

  const result = `ann@example.org ${KEY_ID} ${HIDDEN}`;
  const answer = await manager.invokeHook('tool_post_invoke', { name: 'search', result });

  expect(answer).toMatchObject({ continueProcessing: true, modifiedPayload: { result: '# # #' } });
});

// At this size a quadratic scan would take minutes, and the test would time out.
describe('a hostile text does not stall a scanner', () => {
  const SIZE = 400_000;
  const hostile = (prefix: string, unit: string, suffix = '') =>
    prefix + unit.repeat(SIZE / unit.length) + suffix;

  it.each([
    ['', 'a.', '@'],
    ['', '.', '@a.org'],
    ['a@', 'a.', '1'],
    ['a@a.', 'a|', ''],
    ['', '@a.aa', ''],
    ['', '1 ', ''],
    ['', '1', 'x'],
    ['', 'a:', ''],
    ['1234 SSN', ' ', 'x'],
    ['1234 Social Security', ' ', 'x'],
    ['', 'passport ', ''],
    ['"ssn":', ' ', 'x'],
    ['', '" ', ''],
    ['', 'AB12 3456 ', ''],
    ['', '𝟓 ', ''],
  ])('pii_filter on %j, then %j repeated', async (prefix, unit, suffix) => {
    const { output } = await scanResult(piiFilter, {}, `${hostile(prefix, unit, suffix)}; 123-45-6789`);

    expect(String(output).slice(-12)).toBe('; [REDACTED]');
  });

  it.each([
    ['', 'eyJ-', ''],
    ['', 'éeyJ-eyJ-', ''],
    ['eyJaaaaaaaaaaaa.', 'eyJ-', ''],
    ['', 'awssecret', ''],
    ['aws secret=', ' ', ''],
    ['', 'xoxb-', ''],
    ['sk_live_', 'a', '_'],
    ['', 'a', '==='],
    ['', 'api_key=', ''],
    ['', '-----BEGIN PRIVATE KEY-----', ''],
  ])('secrets_detection on %j, then %j repeated', async (prefix, unit, suffix) => {
    const config = { enabled: BROAD, precise: true };

    const { metadata } = await scanResult(
      secretsDetection,
      config,
      `${hostile(prefix, unit, suffix)}; ${KEY_ID}`,
    );

    expect(JSON.stringify(metadata)).toContain('aws_access_key_id');
  });

  it.each([
    ['', 'a', '=a'],
    ['', '%41', ''],
    ['', '\\x41', ''],
    ['', `${HIDDEN} `, ''],
    ['["\\', 'u005c', '"]'],
    ['["', '\\', '"]'],
  ])('encoded_exfil_detection on %j, then %j repeated', async (prefix, unit, suffix) => {
    const config = { redact: true, redaction_text: '#', max_decode_depth: 5 };

    const { output } = await scanResult(
      encodedExfilDetection,
      config,
      `${hostile(prefix, unit, suffix)}; ${HIDDEN}`,
    );

    expect(String(output).slice(-3)).toBe('; #');
  });

  it('a run too long for the stack of the regex engine', async () => {
    const text = `Ж aws secret=${' '.repeat(20_000_000)}${KEY_ID}`;

    expect((await scanResult(secretsDetection, {}, text)).violation?.code).toBe('SECRETS_DETECTED');
  });

  it('a long key over a long list, and strings at every level of a deep value', async () => {
    let deep: unknown = KEY_ID;
    for (let depth = 0; depth < 50_000; depth++) deep = ['harmless text here', deep];
    const result = { a: deep, ['k '.repeat(SIZE)]: Array(50_000).fill('harmless text here') };

    const { violation } = await scanResult(secretsDetection, { field_denylist: ['a.b'] }, result);

    expect(violation?.details?.count).toBe(1);
  });
});
