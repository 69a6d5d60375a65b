import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { exfilConfig } from '../../src/plugins/builtins/encoded-exfil-detection/config.ts';
import { ExfilScanner } from '../../src/plugins/builtins/encoded-exfil-detection/scanner.ts';
import { anyOf } from '../../src/plugins/builtins/encoded-exfil-detection/score.ts';
import { withoutPause } from '../../src/plugins/builtins/shared/steps.ts';
import { plainExfilScan } from '../support/plain-scans.ts';
import { seeded } from '../support/seeded.ts';
import { awkwardGap, encodedSecrets, nearEncodedSecrets, textOf } from '../support/sensitive-text.ts';

const CONFIGS = [
  {},
  { enabled: { base64: false } },
  { per_encoding_score: { base64: 6 }, min_encoded_length: 8 },
];

/** JSON, in which every `period`th character is spelled as an escape. */
function asJson(text: string, period: number) {
  const spell = (letter: string, at: number) =>
    at % period === 0 ? `\\u${letter.charCodeAt(0).toString(16).padStart(4, '0')}` : letter;
  return JSON.stringify([text.replace(/\w/g, spell)]).replaceAll(period % 2 ? '\\\\u' : '\0', '\\u');
}

it.each(CONFIGS)('finds what a plain scan finds, with %j', async (written) => {
  const config = exfilConfig.parse(written);
  const [scanner, plainScan] = [new ExfilScanner(config), plainExfilScan(config)];
  const texts = textOf(fc.oneof(encodedSecrets, nearEncodedSecrets), awkwardGap);
  const [periods, limits] = [fc.integer({ min: 1, max: 200 }), fc.integer({ min: 1, max: 4 })];
  let escaped = 0;

  const property = fc.property(texts, periods, limits, (drawn, period, most) => {
    const text = asJson(drawn, period);
    const expected = plainScan(text);
    const first = withoutPause(scanner.scanInSteps(text, scanner.stretchesIn(text), most));

    if (expected.some((finding) => finding.escaped)) escaped++;
    expect(scanner.scan(text)).toEqual(expected);
    expect(first.slice(0, most)).toEqual(expected.slice(0, most));
  });

  await fc.assert(property, seeded(9, 150));
  expect(escaped).toBeGreaterThan(20);
});

it('finds a word just where the text in lower case holds it', async () => {
  const letters = fc.constantFrom(...'kKiIsS.\u212a\u0130\u0131\u017f\u0307éÉσςΣ'.split(''));
  const words = fc.array(fc.string({ unit: letters, minLength: 1, maxLength: 2 }), {
    minLength: 1,
    maxLength: 2,
  });

  const property = fc.property(words, fc.string({ unit: letters }), (sought, text) => {
    expect(anyOf(sought)(text)).toBe(sought.some((word) => text.toLowerCase().includes(word.toLowerCase())));
  });

  await fc.assert(property, seeded(9, 2000));
});

it('knows every letter that becomes an ASCII one in lower case', () => {
  const everything = Array.from({ length: 0x20000 - 0x80 }, (_, point) => String.fromCodePoint(point + 0x80));

  expect(everything.filter((letter) => /[ -~]/.test(letter.toLowerCase()))).toEqual(['\u0130', '\u212a']);
});
