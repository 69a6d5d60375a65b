import type { Match } from './detectors.ts';
import { STEP_LENGTH } from './steps.ts';

const BATCH_SIZE = 512;

/** The matches in a long text. They are kept as numbers: the collector is slow to move 100,000 objects. */
export class MatchPile<Type extends string> {
  readonly #types: Type[] = [];
  /** By the stretch of the text that a match starts in: its type's index, its start and its end. */
  readonly #buckets: (number[] | undefined)[] = [];
  /** The few matches that have more to them than those numbers. */
  readonly #parts: Match<Type>[] = [];

  add(match: Match<Type>): void {
    const { type, start, end } = match;
    if (match.isPart) this.#parts.push(match);
    let index = this.#types.indexOf(type);
    if (index === -1) index = this.#types.push(type) - 1;
    (this.#buckets[Math.floor(start / STEP_LENGTH)] ??= []).push(index, start, end);
  }

  /** All the matches, by their starts. None overlaps a match of another batch. */
  *batches(): Generator<Match<Type>[], void> {
    let batch: Match<Type>[] = [];
    let reached = 0;
    for (const bucket of this.#buckets) {
      for (const match of this.#unpack(bucket ?? [])) {
        if (batch.length >= BATCH_SIZE && match.start >= reached) {
          yield batch;
          batch = [];
        }
        batch.push(match);
        reached = Math.max(reached, match.end);
      }
    }
    if (batch.length > 0) yield batch;
  }

  #unpack(bucket: readonly number[]): Match<Type>[] {
    const matches: Match<Type>[] = [];
    let isSorted = true;
    for (let at = 0; at < bucket.length; at += 3) {
      const start = bucket[at + 1] ?? 0;
      if (at > 0 && start < (bucket[at - 2] ?? 0)) isSorted = false;
      const type = this.#types[bucket[at] ?? 0] as Type;
      const end = bucket[at + 2] ?? 0;
      const part = this.#parts.find((each) => each.type === type && each.start === start && each.end === end);
      matches.push(part ?? { type, start, end });
    }
    return isSorted ? matches : matches.sort((a, b) => a.start - b.start);
  }
}
