import { NO_SPANS, type Span } from '../spans.ts';
import { kernel, OVERLAP, STRIDE } from './kernel.ts';
import { alphabetTables } from './sequences.ts';

const SHORTEST_RUN = 16;

/** Finds the long runs of a class of ASCII characters. Like a `Sieve`, it is made once for a module. */
export class Alphabet {
  readonly letter: RegExp;
  #tables: number | undefined;

  constructor(letter: RegExp) {
    this.letter = letter;
  }

  /** Each whole run of at least `least` letters, which is 16 or more. */
  runsIn(text: string, least: number): readonly Span[] {
    if (least < SHORTEST_RUN) throw new RangeError(`A run has at least ${SHORTEST_RUN} letters.`);
    if (text.length < least) return NO_SPANS;
    const simd = kernel();
    const tables = (this.#tables ??= simd.store(alphabetTables(this.letter)));
    let runs: Span[] | undefined;

    for (let offset = 0; offset < text.length; offset += STRIDE) {
      const { length } = simd.load(text, offset);
      // A run that crosses into the next window fills the overlap, so both see a part that is long enough.
      const count = simd.run.findRuns(tables, Math.min(least, OVERLAP), length);
      for (let pair = 0; pair < count; pair++) {
        const start = offset + (simd.results[2 * pair] ?? 0);
        const end = offset + (simd.results[2 * pair + 1] ?? 0);
        const last = runs?.at(-1);
        if (last && start < last.end) last.end = end;
        else (runs ??= []).push({ start, end });
      }
    }
    if (runs === undefined) return NO_SPANS;
    return least > OVERLAP ? runs.filter(({ start, end }) => end - start >= least) : runs;
  }
}
