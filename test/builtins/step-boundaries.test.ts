import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { exfilConfig } from '../../src/plugins/builtins/encoded-exfil-detection/config.ts';
import { ExfilScanner } from '../../src/plugins/builtins/encoded-exfil-detection/scanner.ts';
import { DETECTORS as PII } from '../../src/plugins/builtins/pii-filter/detectors.ts';
import { DETECTORS as SECRETS } from '../../src/plugins/builtins/secrets-detection/detectors.ts';
import type { Detector, Match } from '../../src/plugins/builtins/shared/detectors.ts';
import { Search, sieveFor } from '../../src/plugins/builtins/shared/search.ts';
import { OVERLAP, STRIDE } from '../../src/plugins/builtins/shared/sieve/kernel.ts';
import { ITEMS_PER_STEP, type Steps } from '../../src/plugins/builtins/shared/steps.ts';
import { FILLER, plainExfilScan, placeUnder, plainSearch } from '../support/plain-scans.ts';
import { seeded } from '../support/seeded.ts';
import {
  awkwardGap,
  inOtherScripts,
  nearEncodedSecrets,
  nearPersonalData,
  nearSecrets,
  privateKey,
  textOf,
} from '../support/sensitive-text.ts';

const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');
const MATH_SEVEN = '\u{1d7d5}';

/** Takes one step of each in turn, and does `meanwhile` after every step. */
function inTurns<Result>(scans: Steps<Result>[], meanwhile: () => void): Result[] {
  const results = new Map<Steps<Result>, Result>();
  while (results.size < scans.length) {
    for (const scan of scans.filter((each) => !results.has(each))) {
      const step = scan.next();
      if (step.done) results.set(scan, step.value);
      meanwhile();
    }
  }
  return scans.map((scan) => results.get(scan)!);
}

/** The text with a window's start, and then its end, before each of its code units. */
function acrossEachSeam(text: string) {
  return [STRIDE, STRIDE + OVERLAP].flatMap((seam) =>
    Array.from({ length: text.length + 1 }, (_, cut) => FILLER.repeat(seam - cut) + text),
  );
}

const sorted = (matches: readonly Match<string>[]) =>
  matches.map(({ type, start, end }) => `${type} ${start}-${end}`).toSorted();

describe.each<[string, readonly Detector<string>[], fc.Arbitrary<string>, string[]]>([
  [
    'personal data',
    PII,
    nearPersonalData,
    [`😀123-45-6${MATH_SEVEN}89😀`, '😀ann@example.org\ud83d', 'abcd:1:2:3:4:5:6:7', '4111 1111 1111 1111'],
  ],
  [
    'secrets',
    SECRETS,
    fc.oneof(nearSecrets, privateKey),
    [`aws${'😀'.repeat(20)}secret=${'z1'.repeat(20)}`, `\ude00AKIA${'A1'.repeat(7)}A${MATH_SEVEN}`],
  ],
])('searches for %s that take turns find what a plain search finds', (_name, detectors, values, samples) => {
  const search = new Search(detectors, sieveFor(detectors));
  // It moves the patterns' `lastIndex`, and leaves its own text and clues in the kernel.
  const smallCall = () => search.all(samples.join(' '), placeUnder('ssn'));

  function expectPlainMatches(texts: string[]) {
    const scans = texts.map((text) => search.inSteps(text, undefined));
    const found = inTurns(scans, smallCall).map((pile) => sorted([...pile.batches()].flat()));
    expect(found).toEqual(texts.map((text) => sorted(plainSearch(detectors, text, undefined))));
    return found;
  }

  it.each(samples)('wherever a window cuts %j', (sample) => {
    expect(expectPlainMatches(acrossEachSeam(sample))).not.toContainEqual([]);
  });

  it('wherever a window cuts a drawn text', async () => {
    const texts = inOtherScripts(textOf(values, awkwardGap));
    const property = fc.property(texts, (text) => void expectPlainMatches(acrossEachSeam(text)));

    await fc.assert(property, seeded(9, 6));
  });

  it('where the view of foreign digits pauses inside a match', () => {
    const match = samples.find((sample) => sample.includes(MATH_SEVEN));
    const texts = [-2, -1, 0].map((more) => `${`${MATH_SEVEN},`.repeat(ITEMS_PER_STEP + more)}${match}`);

    expect(expectPlainMatches(texts)).not.toContainEqual([]);
  });
});

describe('scans for encoded secrets that take turns find what a plain scan finds', () => {
  const config = exfilConfig.parse({});
  const [scanner, plainScan] = [new ExfilScanner(config), plainExfilScan(config)];
  const smallCall = () => scanner.scan(`["\\u0041 ${HIDDEN}"]`);

  function expectPlainFindings(texts: string[]) {
    const scans = texts.map((text) => scanner.scanInSteps(text, scanner.stretchesIn(text), Infinity));
    const found = inTurns(scans, smallCall);
    expect(found).toEqual(texts.map(plainScan));
    return found;
  }

  it('wherever a window cuts a segment', () => {
    expect(expectPlainFindings(acrossEachSeam(`😀${HIDDEN}😀`))).not.toContainEqual([]);
  });

  it('where the view of escapes pauses inside a segment', () => {
    const spelled = HIDDEN.replace(/./g, (letter) => `\\u00${letter.charCodeAt(0).toString(16)}`);
    const texts = [1, 2, 16].map((inside) => `["${'\\n'.repeat(ITEMS_PER_STEP - inside)}${spelled}"]`);

    expect(expectPlainFindings(texts)).not.toContainEqual([]);
  });

  it('in texts of several steps, some of them under a layer of base64', async () => {
    const long = textOf(nearEncodedSecrets, awkwardGap).map((text) => ''.padEnd(2 * STRIDE, `${text} `));
    const layered = long.map((text) => Buffer.from(text).toString('base64'));
    const texts = fc.tuple(long, layered).map((each) => each.map((text) => JSON.stringify([`\n${text}`])));

    await fc.assert(
      fc.property(texts, (each) => void expectPlainFindings(each)),
      seeded(9, 4),
    );
  });
});
