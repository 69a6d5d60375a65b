/** More pieces than this are joined on the way, so that the collector need not keep moving them. */
const MOST_PIECES = 4096;

/** Makes a copy of a text in which some stretches are replaced. */
export class Editor {
  readonly #original: string;
  #pieces: string[] = [];
  #joined: string[] | undefined;
  #copied = 0;

  constructor(original: string) {
    this.#original = original;
  }

  /** Stretches come in the order of their starts. One that overlaps the last only widens it. */
  replace(start: number, end: number, replacement: string): void {
    if (start > this.#copied) this.#pieces.push(this.#original.slice(this.#copied, start));
    if (start >= this.#copied) this.#pieces.push(replacement);
    this.#copied = Math.max(this.#copied, end);
    if (this.#pieces.length < MOST_PIECES) return;
    (this.#joined ??= []).push(this.#pieces.join(''));
    this.#pieces = [];
  }

  finish(): string {
    if (this.#copied === 0) return this.#original;
    this.#pieces.push(this.#original.slice(this.#copied));
    return (this.#joined?.concat(this.#pieces) ?? this.#pieces).join('');
  }
}
