import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { kernelModule } from '../../scripts/kernel.ts';
import { ANY_ENCODING, ENCODINGS } from '../../src/plugins/builtins/encoded-exfil-detection/encodings.ts';
import { unescapedView } from '../../src/plugins/builtins/shared/json-escapes.ts';
import { ibanLength } from '../../src/plugins/builtins/pii-filter/checksums.ts';
import { DETECTORS as PII } from '../../src/plugins/builtins/pii-filter/detectors.ts';
import { isTooPlain } from '../../src/plugins/builtins/pii-filter/scanner.ts';
import { DETECTORS as SECRETS } from '../../src/plugins/builtins/secrets-detection/detectors.ts';
import { matchesOf, type Detector, type Match } from '../../src/plugins/builtins/shared/detectors.ts';
import { Search, sieveFor } from '../../src/plugins/builtins/shared/search.ts';
import { OVERLAP, STRIDE } from '../../src/plugins/builtins/shared/sieve/kernel.ts';
import { Alphabet } from '../../src/plugins/builtins/shared/sieve/runs.ts';
import { Sieve } from '../../src/plugins/builtins/shared/sieve/sieve.ts';
import { withoutPause } from '../../src/plugins/builtins/shared/steps.ts';
import { everyPlace, FILLER, placeUnder, plainSearch, triedAt } from '../support/plain-scans.ts';
import {
  awkwardGap,
  inOtherScripts,
  nearEncodedSecrets,
  nearPersonalData,
  nearSecrets,
  privateKey,
  textOf,
} from '../support/sensitive-text.ts';

const any = fc.constantFrom<string[]>;
const joined = (...pieces: fc.Arbitrary<string>[]) => fc.tuple(...pieces).map((parts) => parts.join(''));
const spansOf = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map(({ index, 0: match }) => ({ start: index, end: index + match.length }));

/** Also puts the text across the seam of two windows, and repeats it. */
function placed(texts: fc.Arbitrary<string>) {
  const margin = fc.oneof(fc.nat(20), fc.integer({ min: STRIDE - 90, max: STRIDE + OVERLAP }));
  return fc
    .tuple(margin, texts, fc.constantFrom(1, 1, 1, 3))
    .map(([length, text, times]) => FILLER.repeat(length) + text.repeat(times));
}

// Every label that a detector knows, in every spelling that it allows.
const LABELS =
  `ssn, social security, social security number, social security no, bsn, my bsn, my bsn is, citizen id,
  citizen service number, burgerservicenummer, dob, date of birth, born, birthday, birth date, passport, passport no,
  passport number, dl, dl no, dl number, license, licence no, license number, driver license, driver's license,
  drivers licence no, acct, acct no, account, account number, bank account, routing account, mrn, medical record,
  medical record number, aws secret, aws access key, secret access key, api key, x api key, api token, access token,
  bearer token, auth token`.split(/,\s+/);
const PLAIN_VALUES = ['123456789', 'AB123456', '1/5/90', '1990-01-05', 'a1'.repeat(20)];
const VALUES = any(...PLAIN_VALUES);
const SPACES = [' ', ' ', '', '_', '-', '  ', '   ', '\n', '\u2003'];
const label = fc
  .tuple(any(...LABELS), any(...SPACES), fc.boolean())
  .map(([words, space, loud]) => (loud ? words.toUpperCase() : words).replaceAll(' ', space));
const AFTER_LABEL = [
  '',
  ' ',
  ': ',
  ' #',
  ' -',
  ':',
  '#',
  '-',
  '=',
  '\t',
  '\u00a0',
  '":"',
  "': '",
  '\\":[\\"',
];
const afterLabel = any(...AFTER_LABEL);
const digits = (length: number) =>
  fc.string({ unit: any(...'0123456789'.split('')), minLength: length, maxLength: length });
const dash = any('', '-', '.', ' ', '\u00a0');
const phone = joined(
  any('', '1', '+1', '+'),
  dash,
  any('', '('),
  digits(3),
  any('', ')'),
  dash,
  digits(3),
  dash,
  digits(4),
);
const iban = any('GB82 WEST 1234 5698 7654 32', 'NO9386011117947', 'NO93 8601 1117 947');

const sorted = (matches: readonly Match<string>[]) =>
  matches.map(({ type, start, end }) => `${type} ${start}-${end}`).toSorted();

describe('a search by clues finds what a search of the whole text finds', () => {
  const precise = PII.map((detector) => ({ ...detector, find: detector.findPrecisely ?? detector.find }));
  const personal = fc.oneof(nearPersonalData, nearPersonalData, phone, iban);

  it.each<[string, readonly Detector<string>[], fc.Arbitrary<string>]>([
    ['personal data', PII, personal],
    ['personal data, with precise', precise, personal],
    ['secrets', SECRETS, fc.oneof(nearSecrets, nearSecrets, privateKey)],
  ])('in %s', async (_name, detectors, values) => {
    const search = new Search(detectors, sieveFor(detectors));
    const texts = textOf(fc.oneof(values, joined(label, afterLabel, VALUES)), awkwardGap);
    const subjects = fc.oneof(placed(texts), placed(texts), placed(inOtherScripts(texts)), VALUES);
    const typesSeen = new Set<string>();

    const property = fc.property(subjects, fc.option(label, { nil: undefined }), (text, key) => {
      const matches = search.all(text, placeUnder(key));
      for (const { type } of matches) typesSeen.add(type);
      const expected = sorted(plainSearch(detectors, text, key));
      expect(sorted(matches)).toEqual(expected);
      expect(sorted([...withoutPause(search.inSteps(text, placeUnder(key))).batches()].flat())).toEqual(
        expected,
      );
    });

    await fc.assert(property, { seed: 9, numRuns: 2000 });
    expect(typesSeen).toEqual(new Set(detectors.map(({ type }) => type)));
  });

  it.each<[string, readonly Detector<string>[], string[]]>([
    ['personal data', PII, PLAIN_VALUES.slice(0, -1)],
    ['secrets', SECRETS, PLAIN_VALUES.slice(-1)],
  ])('in %s after every label, in every spelling', (_name, all, values) => {
    const detectors = all.filter(({ clue }) => clue instanceof RegExp && /[a-z]{2}/.test(clue.source));
    const search = new Search(detectors, sieveFor(all));
    const spellings = new Set(LABELS.flatMap((words) => SPACES.map((space) => words.replaceAll(' ', space))));
    const texts = [...spellings].flatMap((words) =>
      AFTER_LABEL.map((gap) => values.map((value) => words + gap + value).join('; ')),
    );

    const differs = (text: string) =>
      search.all(text, undefined).length !== plainSearch(detectors, text, undefined).length;

    expect(texts.filter(differs)).toEqual([]);
  });

  it('in a text that is too plain to be searched for personal data', async () => {
    const words = fc.oneof(label, VALUES, any('abcdefgh', 'ABCDEF', '_', '1234'));
    const texts = fc.oneof(
      joined(words, any('', '_', ' '), words),
      words,
      personal.map((text) => text.slice(-4)),
    );

    const property = fc.property(texts.filter(isTooPlain), label, (text, key) => {
      expect(plainSearch(PII, text, key)).toEqual([]);
    });

    await fc.assert(property, { seed: 9, numRuns: 500 });
  });

  it('in an AWS key whose label is as long as it may be', () => {
    const search = new Search(
      SECRETS.filter(({ type }) => type === 'aws_secret_access_key'),
      sieveFor(SECRETS),
    );
    const found = (gap: string) => search.all(`aws${gap}secret=${'a1'.repeat(20)}`, undefined).length;

    expect(['', '😀'.repeat(20), '😀'.repeat(21)].map(found)).toEqual([1, 1, 0]);
  });

  it('in hex and base64 of any length', async () => {
    const found = (type: string, text: string) => {
      const { clue, find } = SECRETS.find((detector) => detector.type === type)!;
      return triedAt((clue as (text: string) => number[])(text), find, text);
    };
    const hex = matchesOf(/\b[a-f0-9]{32,}\b/i);
    const base64 = /(?<![a-z\d+/])(?:[a-z\d+/]{24,}={0,2}|[a-z\d+/]{22}==|[a-z\d+/]{23}=)(?![a-z\d+/=])/gi;

    const property = fc.property(placed(textOf(nearSecrets, awkwardGap)), (text) => {
      expect(found('hex_secret_32', text)).toEqual(triedAt(everyPlace(text), hex, text));
      expect(found('base64_24', text)).toEqual(spansOf(text, base64));
    });

    await fc.assert(property, { seed: 9, numRuns: 400 });
  });

  it('after any digit of any script', () => {
    const sieve = new Sieve([/never/]);
    const everything = Array.from({ length: 0x20000 }, (_, point) => String.fromCodePoint(point)).join(' ');
    const lookAlikes = [...(everything.match(/[\p{Nd}--[0-9]]/gv) ?? []), '\u0085', '\u017f', '\u212a'];

    expect(lookAlikes.filter((character) => !sieve.sift(`1${character}`, 0).needsDecoding)).toEqual([]);
    expect(sieve.sift(`${FILLER.repeat(40)}\u0085`, 0).needsDecoding).toBe(true);
    expect(sieve.sift('отчёт 报告 تقرير रिपोर्ट รายงาน 🤔', 0).needsDecoding).toBe(false);
  });
});

describe('encoded segments', () => {
  const PLAIN = {
    base64: /[A-Za-z0-9+/]{16,}={0,2}(?=([A-Za-z0-9+/])?)/g,
    base64url: /[\w-]{16,}={0,2}(?=([\w-])?)/g,
    hex: /[0-9a-fA-F]{24,}/g,
    percent_encoding: /(?:%[0-9a-fA-F]{2}){8,}/g,
    escaped_hex: /(?:\\x[0-9a-fA-F]{2}){8,}/g,
  };

  it.each(ENCODINGS)('in $name are those that a pattern finds in the whole text', async ({ name, find }) => {
    const property = fc.property(placed(textOf(nearEncodedSecrets, awkwardGap)), (text) => {
      const found = ANY_ENCODING.runsIn(text, 16).flatMap(({ start: offset, end: limit }) =>
        find(text.slice(offset, limit)).map(({ start, end }) => [offset + start, offset + end]),
      );

      const whole = [...text.matchAll(PLAIN[name])].filter(([, more]) => more === undefined);
      expect(found).toEqual(whole.map(({ index, 0: match }) => [index, index + match.length]));
    });

    await fc.assert(property, { seed: 9, numRuns: 200 });
  });

  it('count as base64 if they survive a round trip', () => {
    const [{ decode }] = ENCODINGS;
    const last = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/'.split('');
    const bodies = ['', 'a', 'ab', 'abc'].flatMap((start) => last.map((letter) => `cGFz${start}${letter}`));

    for (const segment of bodies.flatMap((body) => [body, `${body}=`, `${body}==`])) {
      const padded = segment.padEnd(Math.ceil(segment.length / 4) * 4, '=');
      const bytes = Buffer.from(padded, 'base64');
      expect(decode(segment), segment).toEqual(bytes.toString('base64') === padded ? bytes : undefined);
    }
  });
});

it('finds the longest IBAN that long division finds', async () => {
  const remainderOf = (text: string) =>
    BigInt(
      (text.slice(4) + text.slice(0, 4)).replace(/[A-Z]/g, (letter) => `${Number.parseInt(letter, 36)}`),
    ) % 97n;
  const isIban = (compact: string) => compact.length >= 15 && remainderOf(compact) === 1n;
  const groups = fc.array(fc.oneof(digits(4), any('WEST', 'A1Z9')), { minLength: 2, maxLength: 7 });
  let valid = 0;

  const property = fc.property(joined(any('GB', 'ZA'), digits(2)), groups, (head, rest) => {
    const starts = rest.map((_, last) => [head, ...rest.slice(0, last + 1)].join(' '));
    const longest = starts.findLast((start) => isIban(start.replaceAll(' ', ''))) ?? '';
    if (longest) valid++;
    expect(ibanLength([head, ...rest].join(' '))).toBe(longest.length);
  });

  await fc.assert(property, { seed: 9, numRuns: 1000 });
  expect(valid).toBeGreaterThan(5);
});

it('undoes the escapes that JSON.parse undoes, and knows where each came from', async () => {
  const unescaped = (text: string) =>
    text.replace(/\\(?:u[0-9a-fA-F]{4}|["\\/bfnrt])/g, (escape) => JSON.parse(`"${escape}"`));
  const texts = fc.string({
    unit: any('\\', '\\', 'u', 'u005c', 'u00e', 'n', '"', '/', 'x', 'é'),
    size: 'medium',
  });

  const property = fc.property(texts, fc.nat(), (text, cut) => {
    const view = withoutPause(unescapedView(text));
    const start = cut % (view.text.length + 1);
    const original = view.toOriginal({ start, end: view.text.length });

    expect(view.text).toBe(unescaped(text));
    expect(unescaped(text.slice(original.start, original.end))).toBe(view.text.slice(start));
  });

  await fc.assert(property, { seed: 9, numRuns: 300 });
});

it('finds whole runs, however they lie across windows', async () => {
  const alphabet = new Alphabet(/[a-c]/);
  const length = fc.oneof(fc.nat(100), fc.integer({ min: STRIDE - 80, max: STRIDE + 80 }));
  const stretch = fc.tuple(any('a', 'abc', ' ', 'd', '\u0161', '\u00e1', '\0'), length);
  const texts = fc.array(stretch).map((parts) => parts.map(([unit, size]) => ''.padEnd(size, unit)).join(''));

  const property = fc.property(texts, fc.integer({ min: 16, max: 100 }), (text, least) => {
    expect(alphabet.runsIn(text, least)).toEqual(spansOf(text, new RegExp(`[a-c]{${least},}`, 'g')));
  });

  await fc.assert(property, { seed: 9, numRuns: 500 });
});

it('refuses a clue that it could not follow', () => {
  for (const clue of [/ab?c/, /a(b|c)/, /\bab/, /a{1,2}/, /a|/]) {
    expect(() => new Sieve([clue]).sift('abc', 0)).toThrow('is not a fixed row');
  }
});

it('ships the kernel that its source gives', async () => {
  const folder = 'src/plugins/builtins/shared/sieve';

  expect(readFileSync(`${folder}/kernel-binary.ts`, 'utf8')).toBe(await kernelModule(`${folder}/kernel.wat`));
});
