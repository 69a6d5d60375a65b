import { shorthandClass, type Alphabet, type Dialect } from './classes.ts';
import { PatternError } from './errors.ts';

export interface Translation {
  /** The pattern in RE2's syntax. */
  exact: string;
  /** The same without the assertions that RE2 reads differently. It matches wherever `exact` does. */
  loose: string;
  /** Whose word characters `\b` looks for. */
  boundaries: Alphabet;
  /** Python's `$` also holds before a final line break. */
  endsBeforeNewline: boolean;
}

/** The flags that RE2 lacks, and that we therefore apply ourselves. */
interface Scope {
  verbose: boolean;
  ascii: boolean;
}

const LINEAR = 'is not supported, because patterns run in linear time.';
const UNSUPPORTED: [RegExp, string][] = [
  [
    /\(\?<?[=!]/y,
    `Lookaround ${LINEAR} Use \\b, ^ or $, or match the neighbouring text in a group (and put it back with \\1 when replacing).`,
  ],
  [
    /\\(?![0-7]{3})[1-9]|\\k[<{]|\(\?P=|\(\?\(/y,
    `A backreference ${LINEAR} Spell out each case: write "[^"]*"|'[^']*' for (["']).*?\\1.`,
  ],
  [/\(\?>|[*+?]\+/y, `An atomic group or possessive repeat ${LINEAR} Use a plain (?:...), * or +.`],
];
const RUST_HALF_BOUNDARY = /\\[<>]|\\b\{[a-z]/y;
const RUST_SET_OPERATION = /&&|--|~~|\[/y;

const ESCAPE = /\\(?:[pPxuU]\{[^}]*\}|u[\da-fA-F]{4}|U[\da-fA-F]{8}|.)/suy;
const FLAGS = /\(\?([a-zA-Z]*)(?:-([a-zA-Z]+))?([:)])/y;
const COMMENT = /\(\?#[^)]*\)/y;
const LAYOUT = /[ \t-\r]+|#[^\n]*/y;
const OPEN_BRACKET = /\[\^?\]?/y;
const POSIX_CLASS = /\[:\^?[a-z]+:\]/y;
const NO_MINIMUM = /\{,\d*\}/y;
const ANY = /./suy;

export function translate(source: string, dialect: Dialect): Translation {
  return new Translator(source, dialect).run();
}

class Translator {
  readonly #source: string;
  readonly #dialect: Dialect;
  readonly #result: Translation;
  readonly #outerScopes: Scope[] = [];
  #scope: Scope = { verbose: false, ascii: false };
  #position = 0;

  constructor(source: string, dialect: Dialect) {
    this.#source = source;
    this.#dialect = dialect;
    this.#result = { exact: '', loose: '', boundaries: dialect, endsBeforeNewline: false };
  }

  run(): Translation {
    while (this.#position < this.#source.length) {
      const piece = this.#piece();
      this.#result.exact += piece;
      this.#result.loose += ['\\b', '\\B', '$'].includes(piece) ? '(?:)' : piece;
    }
    return this.#result;
  }

  #piece(): string {
    this.#refuseUnsupported();
    if (this.#take(COMMENT) || (this.#scope.verbose && this.#take(LAYOUT))) return '';

    const escape = this.#take(ESCAPE);
    if (escape) return this.#escape(escape[0], false);
    const flags = this.#take(FLAGS);
    if (flags) return this.#flags(flags);
    const bracket = this.#take(OPEN_BRACKET);
    if (bracket) return bracket[0] + this.#restOfBrackets();
    const repeat = this.#take(NO_MINIMUM);
    if (repeat) return repeat[0].replace('{', '{0');

    const character = this.#take(ANY)?.[0] ?? '';
    if (character === '(') this.#outerScopes.push(this.#scope);
    if (character === ')') this.#scope = this.#outerScopes.pop() ?? this.#scope;
    if (character === '$' && this.#dialect === 'python') this.#result.endsBeforeNewline = true;
    return character;
  }

  #refuseUnsupported(): void {
    for (const [syntax, message] of UNSUPPORTED) {
      if (this.#take(syntax)) throw new PatternError(message);
    }
    if (this.#dialect === 'rust' && this.#take(RUST_HALF_BOUNDARY)) {
      throw new PatternError('One-sided word boundaries are not supported. Use \\b.');
    }
  }

  #escape(escape: string, inBrackets: boolean): string {
    const letter = escape.charAt(1);
    const alphabet = this.#scope.ascii ? 'ascii' : this.#dialect;
    if ('dDsSwW'.includes(letter)) return shorthandClass(letter, alphabet, inBrackets);
    if (letter === 'u' || letter === 'U') return `\\x{${escape.slice(2).replaceAll(/[{}]/g, '')}}`;
    if (letter === 'Z') return '\\z';
    if (letter === 'Q') throw new PatternError('\\Q...\\E is not supported. Escape each character.');
    if (letter === 'b' && inBrackets) return '\\x08';
    if (letter === 'b' || letter === 'B') this.#result.boundaries = alphabet;
    return letter > '\x7f' ? escape.slice(1) : escape;
  }

  #flags([, on = '', off = '', end = '']: RegExpExecArray): string {
    if (end === ':') this.#outerScopes.push(this.#scope);
    this.#scope = {
      verbose: on.includes('x') || (this.#scope.verbose && !off.includes('x')),
      ascii: on.includes('a') || off.includes('u') || (this.#scope.ascii && !on.includes('u')),
    };
    const [keptOn = '', keptOff = ''] = [on, off].map((flags) => flags.replaceAll(/[xau]/g, ''));
    const kept = keptOff ? `${keptOn}-${keptOff}` : keptOn;
    return kept === '' && end === ')' ? '' : `(?${kept}${end}`;
  }

  #restOfBrackets(): string {
    let members = '';
    while (this.#position < this.#source.length) {
      const member = this.#member();
      members += member;
      if (member === ']') break;
    }
    return members;
  }

  #member(): string {
    const escape = this.#take(ESCAPE);
    if (escape) return this.#escape(escape[0], true);
    if (this.#dialect === 'rust') {
      if (this.#scope.verbose && this.#take(LAYOUT)) return '';
      const posix = this.#take(POSIX_CLASS);
      if (posix) return posix[0];
      if (this.#take(RUST_SET_OPERATION)) {
        throw new PatternError(
          'Nested classes and the set operations &&, -- and ~~ are not supported. List the characters in one class, and escape a literal [.',
        );
      }
    }
    const character = this.#take(ANY)?.[0] ?? '';
    return character === '[' ? '\\[' : character;
  }

  #take(syntax: RegExp): RegExpExecArray | null {
    syntax.lastIndex = this.#position;
    const found = syntax.exec(this.#source);
    if (found) this.#position = syntax.lastIndex;
    return found;
  }
}
