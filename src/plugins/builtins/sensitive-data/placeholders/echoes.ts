import type { RawNumber } from '../../../../util/json.ts';
import { escapedForJson } from '../../shared/json-text.ts';
import { STEP_LENGTH, type Steps } from '../../shared/steps.ts';
import { matchesAt } from '../../shared/sticky.ts';
import type { Finding } from '../detection/finding.ts';
import type { Finder } from '../finder.ts';
import { meaningOf } from './keys.ts';
import type { Restored } from './resolve.ts';

/** A shorter value, such as the name Al, is an echo only as a whole word. */
const SHORTEST_WITHIN_WORD = 8;
const INSIDE_A_WORD = /(?<=[\p{L}\p{N}](?<!\\[nrt]))[\p{L}\p{N}]/uy;
const NOT_ASCII = /[^\0-\x7f]/g;

function asEscape(unit: string): string {
  return `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/** As it is, and as a server would write it in JSON or in a URL. */
function spellingsOf({ value }: Restored): string[] {
  const meaning = meaningOf(value);
  const inJson = escapedForJson(meaning, 1);
  const inUrl = encodeURIComponent(meaning.toWellFormed());
  return [
    value.text,
    meaning,
    escapedForJson(value.text, 1),
    escapedForJson(meaning, 2),
    inJson,
    inJson.replace(NOT_ASCII, asEscape),
    inJson.replaceAll('/', '\\/'),
    inUrl,
    inUrl.replaceAll('%20', '+'),
    encodeURI(meaning.toWellFormed()),
  ];
}

function startKeyAt(text: string, at: number, units: number): number {
  let key = units;
  for (let offset = 0; offset < units; offset++)
    key = (key * 131 + text.charCodeAt(at + offset)) & 0x3fff_ffff;
  return key;
}

/** Finds the values that one call restored, in whatever that call brings back. */
export class Echoes implements Finder {
  readonly #bySpelling = new Map<string, Restored>();
  /** By a hash of the first units: the lengths of the spellings that start so, the longest first. */
  readonly #lengths = new Map<number, number[]>();
  readonly #startUnits: number;

  constructor(restored: Iterable<Restored>) {
    for (const each of restored) {
      for (const spelling of spellingsOf(each)) this.#bySpelling.set(spelling, each);
    }
    const longestFirst = [...this.#bySpelling.keys()].sort((a, b) => b.length - a.length);
    this.#startUnits = Math.min(longestFirst.at(-1)?.length ?? 1, 6);
    for (const spelling of longestFirst) {
      const key = startKeyAt(spelling, 0, this.#startUnits);
      const lengths = this.#lengths.get(key) ?? [];
      if (lengths.at(-1) !== spelling.length) lengths.push(spelling.length);
      this.#lengths.set(key, lengths);
    }
  }

  *find(text: string): Steps<readonly Finding[]> {
    const findings: Finding[] = [];
    let readInStep = 0;
    for (let at = 0; at + this.#startUnits <= text.length;) {
      const lengths = this.#lengths.get(startKeyAt(text, at, this.#startUnits));
      const finding = lengths && this.#echoAt(text, at, lengths);
      if (finding) findings.push(finding);
      at = finding?.end ?? at + 1;
      readInStep += lengths ? lengths.length * (lengths[0] ?? 1) : 1;
      if (readInStep < STEP_LENGTH) continue;
      readInStep = 0;
      yield;
    }
    return findings;
  }

  findNumber(value: number | RawNumber): Finding | undefined {
    const digits = JSON.stringify(value);
    return this.#echoAt(digits, 0, [digits.length]);
  }

  #echoAt(text: string, start: number, lengths: readonly number[]): Finding | undefined {
    for (const length of lengths) {
      const end = start + length;
      const restored = end > text.length ? undefined : this.#bySpelling.get(text.slice(start, end));
      if (!restored) continue;
      if (
        length < SHORTEST_WITHIN_WORD &&
        (matchesAt(INSIDE_A_WORD, text, start) || matchesAt(INSIDE_A_WORD, text, end))
      )
        continue;
      return {
        start,
        end,
        kind: restored.kind,
        class: restored.isSecret ? 'secret' : 'personal',
        isNamed: true,
      };
    }
    return undefined;
  }
}
