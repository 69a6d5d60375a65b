/** For each of a few characters in a row, the low and the high four bits that are accepted, as sets of 16 bits. */
export type Outline = { lows: number; highs: number }[];

interface Bucket {
  outline: Outline;
  passRate: number;
}

interface Merger {
  parts: [Bucket, Bucket];
  whole: Bucket;
  loss: number;
}

const BUCKETS = 8;
/** Each character about as often as ordinary text has it. */
const TYPICAL = Buffer.from(
  '          eeeeeeetttttaaaaooooiiiinnnnsssrrrhhllddccummfpgwybvk00112456789ETAS.,-:"(_\x80\x80\x80\x80',
  'latin1',
);

/** Joins the two outlines that let the least more through together, until eight are left. Only speed hangs on it. */
export function bucketsOf(outlines: Outline[]): Outline[] {
  let buckets = outlines.map(bucketOf);
  let mergers = buckets.flatMap((first, index) =>
    buckets.slice(index + 1).map((second) => merge(first, second)),
  );
  while (buckets.length > BUCKETS) {
    const { parts, whole } = mergers.reduce((best, next) => (next.loss < best.loss ? next : best));
    const others = buckets.filter((bucket) => !parts.includes(bucket));
    mergers = mergers
      .filter((merger) => !merger.parts.some((part) => parts.includes(part)))
      .concat(others.map((other) => merge(whole, other)));
    buckets = [whole, ...others];
  }
  return buckets.map(({ outline }) => outline);
}

function merge(first: Bucket, second: Bucket): Merger {
  const whole = bucketOf(
    first.outline.map(({ lows, highs }, row) => ({
      lows: lows | (second.outline[row]?.lows ?? 0),
      highs: highs | (second.outline[row]?.highs ?? 0),
    })),
  );
  return { parts: [first, second], whole, loss: whole.passRate - first.passRate - second.passRate };
}

function bucketOf(outline: Outline): Bucket {
  let passRate = 1;
  for (const { lows, highs } of outline) {
    // No character is so rare that it never occurs.
    let passed = 0.5;
    for (let at = 0; at < TYPICAL.length; at++) {
      const byte = TYPICAL[at] ?? 0;
      passed += (lows >> (byte & 15)) & (highs >> (byte >> 4)) & 1;
    }
    passRate *= passed / TYPICAL.length;
  }
  return { outline, passRate };
}
