import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { Wire } from '../support/mcp/script.ts';
import { seeded } from '../support/seeded.ts';
import { ENCODED, KEY, MAIL, MASKING, scannerOf, type ScannerName } from './support.ts';

const VALUES = [
  KEY,
  KEY.replace('Z7', 'Y6'),
  MAIL,
  'al@babbage.org',
  '536-90-4399',
  ENCODED,
  ENCODED.replace('Mj8', 'Mz8'),
];
const OTHERS = [
  '"',
  '\\',
  '\n',
  '\t',
  '“',
  '😀',
  '{',
  '[1]',
  '": "',
  'SSN',
  'Passport',
  'account',
  'phone',
  'no. 2147483648',
];
const OPEN_KEY = `-----BEGIN ${'PRIVATE'} KEY-----\nMIIEvQIBADANBgkqhkiG9w0BAQEFAASCBKcwggSjAgEAAoIBAQC7`;

const phrase = fc
  .array(fc.oneof(fc.constantFrom(...VALUES), fc.constantFrom(...OTHERS)), { minLength: 1, maxLength: 3 })
  .map((words) => words.join(' '));
const number = fc.constantFrom(
  2147483648,
  4539148803436467,
  -4155552671,
  4155552671.25,
  0.4155552671,
  536904399,
  7,
);

/** As Python, Go and PHP write it, and indented. */
const WRITERS = [
  (value: unknown) => JSON.stringify(value),
  (value: unknown) => JSON.stringify(value, undefined, 2),
  (value: unknown) => JSON.stringify(value).replaceAll('/', '\\/'),
  (value: unknown) =>
    JSON.stringify(value).replace(
      /[^ -~]|@/g,
      (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
    ),
];

/** It marks the strings that hold JSON, as an ordinary one may look like JSON by chance. */
const NESTED = 'nested';

const { document } = fc.letrec<Record<'value' | 'container' | 'document', unknown>>((tie) => ({
  value: fc.oneof(
    { maxDepth: 4 },
    phrase,
    number,
    fc.constant(OPEN_KEY),
    fc.constantFrom(null, true),
    tie('container'),
    tie('document').map((text) => ({ [NESTED]: text })),
  ),
  container: fc.oneof(
    fc.array(tie('value'), { maxLength: 3 }),
    fc.dictionary(phrase, tie('value'), { maxKeys: 4, noNullPrototype: true }),
  ),
  document: fc
    .tuple(
      tie('container').filter((value) => Object.keys(value as object).length > 0),
      fc.constantFrom(...WRITERS),
    )
    .map(([value, write]) => write(value)),
}));

/** A value's maps and lists, without their keys and scalars. It throws if nested JSON is broken. */
function shapeOf(value: unknown, original: Wire): unknown {
  if (typeof value !== 'object' || value === null) return 'scalar';
  const members = Object.values(value);
  if (original?.[NESTED]) return shapeOf(JSON.parse(members[0]), JSON.parse(original[NESTED]));
  const originals = Object.values(original ?? {});
  return members.map((member, index) => shapeOf(member, originals[index]));
}

const CONFIGS: [ScannerName, object][] = [
  ...MASKING.map((name): [ScannerName, object] => [name, {}]),
  ['pii_filter', { default_mask_strategy: 'partial' }],
  ['pii_filter', { default_mask_strategy: 'remove' }],
  ['pii_filter', { redaction_text: '"gone\\' }],
  ['secrets_detection', { enabled: { base64_24: true }, redaction_text: '' }],
];

describe.each(CONFIGS)('%s with %j', async (name, config) => {
  const { scanTexts } = await scannerOf(name, config);

  it('keeps JSON valid, with as many keys, at any depth of escaping', async () => {
    let edits = 0;
    const keepsShape = fc.asyncProperty(document as fc.Arbitrary<string>, async (text) => {
      const [masked = ''] = (await scanTexts(text)).masked;
      const original = JSON.parse(text);

      expect(shapeOf(JSON.parse(masked), original), masked).toEqual(shapeOf(original, original));
      if (masked !== text) edits++;
    });

    await fc.assert(keepsShape, seeded(15, 300));
    expect(edits).toBeGreaterThan(50);
  });
});

describe('pii_filter', async () => {
  const { scan, scanTexts } = await scannerOf('pii_filter');
  const map = { 'a@example.com': 1, 'b@example.com': 2 };

  it('numbers the keys that it masks alike, in a text and in a map', async () => {
    expect((await scanTexts(JSON.stringify(map))).texts).toEqual(['{"#":1,"# (2)":2}']);
    expect((await scan({ structuredContent: map })).output).toEqual({
      structuredContent: { '#': 1, '# (2)': 2 },
    });
  });

  it('makes a string of a number that it masks', async () => {
    const text = '{"size": 2147483648}';

    expect((await scanTexts(text, '\n', JSON.stringify({ text }))).texts).toEqual([
      '{"size": "#"}',
      '\n',
      JSON.stringify({ text: '{"size": "#"}' }),
    ]);
  });
});

describe('secrets_detection', async () => {
  const { scanTexts } = await scannerOf('secrets_detection');
  const [header, line] = OPEN_KEY.split('\n');

  it('ends a key that was cut short with its JSON string', async () => {
    const text = JSON.stringify({ key: OPEN_KEY, note: 'cut' });

    expect((await scanTexts(text)).texts).toEqual(['{"key":"#","note":"cut"}']);
  });

  it('follows one that goes on in further strings', async () => {
    const texts = [
      JSON.stringify([`${header}\n`, `${line}\n`]),
      `key = ${JSON.stringify(OPEN_KEY)} +\n  "${line}"`,
    ];

    for (const text of texts) expect((await scanTexts(text)).texts[0]).not.toContain(line);
  });
});
