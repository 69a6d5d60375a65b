// What the scanners' short cuts are compared with.
import type { ExfilConfig } from '../../src/plugins/builtins/encoded-exfil-detection/config.ts';
import { ENCODINGS } from '../../src/plugins/builtins/encoded-exfil-detection/encodings.ts';
import { unescapedView } from '../../src/plugins/builtins/shared/json-escapes.ts';
import type { Finding } from '../../src/plugins/builtins/encoded-exfil-detection/scanner.ts';
import { assessor } from '../../src/plugins/builtins/encoded-exfil-detection/score.ts';
import { needsDecoding } from '../../src/plugins/builtins/shared/decoding/screen.ts';
import { findInAllViews } from '../../src/plugins/builtins/shared/decoding/views.ts';
import type { Detector, Finder } from '../../src/plugins/builtins/shared/detectors.ts';
import type { Span } from '../../src/plugins/builtins/shared/spans.ts';
import { withoutPause } from '../../src/plugins/builtins/shared/steps.ts';

/** No match starts with it. */
export const FILLER = '~';
const LEADING_FILLER = /^~*/;

export function triedAt(places: number[], find: Finder, text: string) {
  const spans: Span[] = [];
  const sink = { add: (start: number, end: number) => spans.push({ start, end }) };
  let cursor = 0;
  for (const at of places) if (at >= cursor) cursor = find(text, at, cursor, sink);
  return spans;
}

export function everyPlace(text: string) {
  const first = LEADING_FILLER.exec(text)![0].length;
  return Array.from({ length: text.length - first }, (_, index) => first + index);
}

export function plainSearch(detectors: readonly Detector<string>[], text: string, key: string | undefined) {
  const search = (subject: string, places = everyPlace(subject)) => [
    ...detectors.flatMap(({ type, find }) =>
      triedAt(places, find, subject).map((span) => ({ type, ...span })),
    ),
    ...detectors.flatMap(({ type, byKey }) => {
      const match = key !== undefined && byKey?.key.test(key) && byKey.value.exec(subject);
      return match ? [{ type, start: 0, end: match[0].length }] : [];
    }),
  ];
  return needsDecoding(text) ? findInAllViews(text, search) : search(text);
}

/** Every encoding is tried on the whole text, and every layer of escapes is undone. */
export function plainExfilScan(config: ExfilConfig) {
  const assess = assessor(config);
  const sameSpan = (a: Finding) => (b: Finding) => a.start === b.start && a.end === b.end;

  function encoded(text: string, layers: number): Finding[] {
    const found = ENCODINGS.filter(({ name }) => config.enabled[name] !== false).flatMap(
      ({ name, find, decode }) =>
        find(text).flatMap((span) => {
          const bytes = decode(text.slice(span.start, span.end));
          if (span.end - span.start < config.min_encoded_length) return [];
          if (!bytes || bytes.length < config.min_decoded_length) return [];
          const decoded = bytes.toString();
          const threshold = config.per_encoding_score[name] ?? config.min_suspicion_score;
          const own = assess({ text, span, bytes, decoded }, threshold);
          const inner = layers > 1 ? encoded(decoded, layers - 1) : [];
          return [...(own ? [{ encoding: name, ...own }] : []), ...inner].map((each) => ({
            ...each,
            ...span,
          }));
        }),
    );
    return found
      .toSorted((a, b) => a.start - b.start || a.end - b.end || b.score - a.score)
      .filter((finding, index, all) => all.findIndex(sameSpan(finding)) === index);
  }

  return function escaped(text: string): Finding[] {
    const findings = encoded(text, config.max_decode_depth);
    const view = withoutPause(unescapedView(text));
    if (view.text === text) return findings;
    const hidden = escaped(view.text).map((finding) =>
      view.toOriginal({ ...finding, escaped: true as const }),
    );
    return [...findings, ...hidden.filter((finding) => !findings.some(sameSpan(finding)))];
  };
}

/** The place of an argument. */
export function placeUnder(key: string | undefined) {
  const root = { parent: undefined, key: 'args', depth: 0, owner: {} };
  return key === undefined ? undefined : { parent: root, key, depth: 1, owner: {} };
}
