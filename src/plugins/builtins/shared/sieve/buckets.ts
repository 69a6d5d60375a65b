/** For each of a few characters in a row, the low and the high four bits that are accepted, as sets of 16 bits. */
export type Outline = { lows: number; highs: number }[];

const BUCKETS = 8;
const ROUNDS = 3;
/** Two kinds of text, with each character about as often as they have it, and how common each kind is. */
const SAMPLES = [
  {
    weight: 1,
    text: '          eeeeeeetttttaaaaooooiiiinnnnsssrrrhhllddccummfpgwybvkETAS.,-"(_\x80\x80\x80\x80',
  },
  { weight: 0.1, text: '0112345789-.::::,,"""  ' },
];

/**
 * Shares the outlines among eight buckets. Each in turn goes where it lets the least more through, and again once
 * the others have their places. Only speed hangs on it.
 */
export function bucketsOf(outlines: Outline[]): Outline[] {
  const buckets = Array.from({ length: BUCKETS }, () => new Set<Outline>());
  const widestFirst = outlines.toSorted((a, b) => passRate([b]) - passRate([a]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const outline of widestFirst) {
      for (const bucket of buckets) bucket.delete(outline);
      const losses = buckets.map((bucket) => passRate([...bucket, outline]) - passRate([...bucket]));
      buckets[losses.indexOf(Math.min(...losses))]?.add(outline);
    }
  }
  return buckets.map((bucket) => unionOf([...bucket]));
}

function unionOf(outlines: Outline[]): Outline {
  return (outlines[0] ?? []).map((_, row) => ({
    lows: outlines.reduce((set, outline) => set | (outline[row]?.lows ?? 0), 0),
    highs: outlines.reduce((set, outline) => set | (outline[row]?.highs ?? 0), 0),
  }));
}

function passRate(outlines: Outline[]): number {
  if (outlines.length === 0) return 0;
  const union = unionOf(outlines);
  let total = 0;
  for (const { weight, text } of SAMPLES) {
    total += union.reduce((rate, { lows, highs }) => rate * shareOf(text, lows, highs), weight);
  }
  return total;
}

function shareOf(text: string, lows: number, highs: number): number {
  // No character is so rare that it never occurs.
  let passed = 0.5;
  for (let at = 0; at < text.length; at++) {
    const byte = text.charCodeAt(at);
    passed += (lows >> (byte & 15)) & (highs >> (byte >> 4)) & 1;
  }
  return passed / text.length;
}
