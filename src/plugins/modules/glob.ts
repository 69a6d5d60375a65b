/** `*`, or the test of one character. */
type Part = '*' | ((character: string) => boolean);

const TOKEN = /\[!?\]?[^\]]*\]|./gsu;

function classOf(token: string): Part {
  const isNegated = token.startsWith('[!');
  const members = token.slice(isNegated ? 2 : 1, -1);
  const ranges = Array.from(members.matchAll(/(.)(?:-(.))?/gsu), ([, from = '', to = from]) => ({
    from,
    to,
  }));
  return (character) => isNegated !== ranges.some(({ from, to }) => from <= character && character <= to);
}

function partOf(token: string): Part {
  if (token === '*') return '*';
  if (token === '?') return () => true;
  return token.length > 2 && token.startsWith('[') ? classOf(token) : (character) => character === token;
}

/** A pattern as Python's fnmatch reads it: `*` is any text, `?` one character, and `[a-c]` or `[!a-c]` a class. */
export class Glob {
  /** The text before its first special character. */
  readonly prefix: string;
  readonly #isLiteral: boolean;
  readonly #parts: Part[];

  constructor(pattern: string) {
    this.prefix = /^[^*?[]*/.exec(pattern)?.[0] ?? '';
    this.#isLiteral = this.prefix === pattern;
    this.#parts = (pattern.match(TOKEN) ?? []).map(partOf);
  }

  matches(text: string): boolean {
    if (this.#isLiteral) return text === this.prefix;
    return text.startsWith(this.prefix) && this.#walk(Array.from(text), undefined);
  }

  /** Whether it matches every text that `wide` stands for, in which `*` is any text. */
  covers(wide: string): boolean {
    return this.#walk(Array.from(wide), '*');
  }

  /** False only if it surely matches no text that `wide` stands for. */
  mayOverlap(wide: string): boolean {
    const [start = ''] = wide.split('*', 1);
    return this.prefix.startsWith(start) || (!this.#isLiteral && start.startsWith(this.prefix));
  }

  /** It only ever goes back to the last `*`, so no pattern takes exponential time. */
  #walk(characters: readonly string[], onlyForStar: string | undefined): boolean {
    const parts = this.#parts;
    let part = 0;
    let star: { part: number; at: number } | undefined;
    for (let at = 0; at < characters.length;) {
      const test = parts[part];
      const character = characters[at] ?? '';
      if (test === '*') {
        part += 1;
        star = { part, at };
      } else if (character !== onlyForStar && test?.(character)) {
        part += 1;
        at += 1;
      } else if (star === undefined) {
        return false;
      } else {
        star.at += 1;
        ({ part, at } = star);
      }
    }
    return parts.slice(part).every((rest) => rest === '*');
  }
}
