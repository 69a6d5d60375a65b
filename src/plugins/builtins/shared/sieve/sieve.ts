import { windowNeedsDecoding } from '../decoding/screen.ts';
import { kernel, MOST_SEQUENCES, STRIDE } from './kernel.ts';
import { exactTable, roughTables, sequencesOf } from './sequences.ts';

/** Up to this many alternatives, the kernel's quicker search lets little more through than its thorough one. */
const FEW_SEQUENCES = 20;

interface Tables {
  rough: number;
  byLowBits: number;
  exact: number;
  clueOfSequence: Uint8Array;
}

/** Where clues may occur in one window, in rising order. The kernel's next search overwrites it. */
class Hits {
  count = 0;
  /** Where in the text the window starts. */
  offset = 0;
  needsDecoding = false;
  readonly tables: Tables;
  readonly #pairs = kernel().results;

  constructor(tables: Tables) {
    this.tables = tables;
  }

  position(hit: number): number {
    return this.offset + (this.#pairs[2 * hit] ?? 0);
  }

  /** The index of the clue. */
  clue(hit: number): number {
    return this.tables.clueOfSequence[this.#pairs[2 * hit + 1] ?? 0] ?? 0;
  }

  /** Whether a clue may start at most `within` code units after a hit, and not before it. */
  isFollowedBy(hit: number, clue: number, within: number): boolean {
    const start = this.position(hit);
    if (start + within >= this.offset + STRIDE) return true;
    let next = hit;
    while (next > 0 && this.position(next - 1) === start) next--;
    for (; next < this.count && this.position(next) <= start + within; next++) {
      if (this.clue(next) === clue) return true;
    }
    return false;
  }
}

/**
 * Finds where any of a set of clues occurs, in one pass. A clue is a pattern that `sequencesOf` can read. No place
 * is missed, except between two digits, and a few more may be named. Its tables are never freed, so make one for
 * a module, and not for a plugin.
 */
export class Sieve {
  readonly clues: readonly RegExp[];
  #hits: Hits | undefined;

  constructor(clues: readonly RegExp[]) {
    this.clues = [...new Set(clues)];
  }

  /** Reads the `STRIDE` places from `offset` on. */
  sift(text: string, offset: number): Hits {
    const simd = kernel();
    const hits = (this.#hits ??= new Hits(this.#build()));
    const { rough, byLowBits, exact } = hits.tables;
    const window = simd.load(text, offset);
    const { length } = window;
    hits.offset = offset;
    hits.needsDecoding = windowNeedsDecoding(simd, text, offset, window);
    hits.count = simd.run.findSequences(rough, byLowBits, exact, length, Math.min(length, STRIDE));
    return hits;
  }

  #build(): Tables {
    const byClue = this.clues.map(sequencesOf);
    const sequences = byClue.flat();
    if (sequences.length > MOST_SEQUENCES) throw new Error(`A sieve holds ${MOST_SEQUENCES} alternatives.`);
    const byLowBits = sequences.length <= FEW_SEQUENCES;
    return {
      rough: kernel().store(roughTables(sequences, byLowBits)),
      byLowBits: Number(byLowBits),
      exact: kernel().store(exactTable(sequences)),
      clueOfSequence: Uint8Array.from(byClue.flatMap((own, clue) => own.map(() => clue))),
    };
  }
}
