import { lookAlikeMarks } from '../view.ts';
import { kernel, MOST_SEQUENCES, STRIDE } from './kernel.ts';
import { exactTable, roughTables, sequencesOf } from './sequences.ts';

export interface Sifted {
  /** By the index of the clue: where it may occur, in rising order. Undefined if nowhere. */
  starts: (number[] | undefined)[];
  /** If not, the text needs no ASCII view. */
  mayHoldLookAlike: boolean;
}

interface Tables {
  rough: number;
  exact: number;
  clueOfSequence: number[];
}

let marks: number | undefined;

/**
 * Finds where any of a set of clues occurs, in one pass. A clue is a pattern that `sequencesOf` can read. No place
 * is missed, except between two digits, and a few more may be named. Its tables are never freed, so make one for
 * a module, and not for a plugin.
 */
export class Sieve {
  readonly clues: readonly RegExp[];
  #tables: Tables | undefined;

  constructor(clues: readonly RegExp[]) {
    this.clues = [...new Set(clues)];
  }

  /** Undefined if there is nothing to report. A clue's list is cut off once it is longer than `most`. */
  sift(text: string, most = Infinity): Sifted | undefined {
    const simd = kernel();
    const { rough, exact, clueOfSequence } = (this.#tables ??= this.#build());
    let sifted: Sifted | undefined;

    for (let offset = 0; offset < text.length; offset += STRIDE) {
      simd.load(text, offset);
      if (!simd.isAscii && simd.run.holdsMarked((marks ??= simd.store(lookAlikeMarks())), simd.length)) {
        (sifted ??= this.#blank()).mayHoldLookAlike = true;
      }
      const count = simd.run.findSequences(rough, exact, Math.min(simd.length, STRIDE));
      for (let pair = 0; pair < count; pair++) {
        const start = offset + (simd.results[2 * pair] ?? 0);
        const clue = clueOfSequence[simd.results[2 * pair + 1] ?? 0] ?? 0;
        const { starts } = (sifted ??= this.#blank());
        const known = starts[clue];
        if (known === undefined) starts[clue] = [start];
        else if (known.length <= most && known[known.length - 1] !== start) known.push(start);
      }
    }
    return sifted;
  }

  #blank(): Sifted {
    return { starts: Array<number[] | undefined>(this.clues.length), mayHoldLookAlike: false };
  }

  #build(): Tables {
    const byClue = this.clues.map(sequencesOf);
    const sequences = byClue.flat();
    if (sequences.length > MOST_SEQUENCES) throw new Error(`A sieve holds ${MOST_SEQUENCES} alternatives.`);
    return {
      rough: kernel().store(roughTables(sequences)),
      exact: kernel().store(exactTable(sequences)),
      clueOfSequence: byClue.flatMap((own, clue) => own.map(() => clue)),
    };
  }
}
