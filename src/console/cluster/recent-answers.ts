import { LRUCache } from 'lru-cache';

/** How long a revoked right still allows reads. The API server decides each write afresh. */
const YES_MS = 10_000;
/** A caller with few rights is refused in every other namespace, and asking about them all is costly. */
const NO_MS = 30_000;

/** Caches the API server's answers briefly. Concurrent askers share one request, and a failure is not cached. */
export class RecentAnswers<Answer> {
  readonly #answers: LRUCache<string, Promise<Answer>>;

  constructor(max: number) {
    this.#answers = new LRUCache({ max, ttl: YES_MS });
  }

  recall(question: string, ask: () => Promise<Answer>): Promise<Answer> {
    const known = this.#answers.get(question);
    if (known !== undefined) return known;

    const answer = ask();
    this.#answers.set(question, answer);
    answer.then(
      (value) => value === false && this.#answers.set(question, answer, { ttl: NO_MS }),
      () => this.#answers.delete(question),
    );
    return answer;
  }
}
