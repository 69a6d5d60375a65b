import type { Piece } from '../lexer.ts';

/** Says why a text cannot be shown to be a read, and what to do about it. */
export class NotARead extends Error {}

export interface Node {
  /** A `word` may be a keyword. A `name` cannot: it is quoted, or follows a dot or AS. */
  kind: 'word' | 'name' | 'string' | 'value' | 'symbol' | 'group';
  /** In lower case unless it was quoted. For a group, its opening bracket. */
  text: string;
  children: readonly Node[];
}

export interface Statement {
  nodes: readonly Node[];
  /** A quote or bracket stays open, so the database would not run it. */
  isOpen: boolean;
}

const MAX_DEPTH = 200;
const NONE: readonly Node[] = [];
const CLOSERS: Record<string, string> = { '(': ')', '[': ']' };
const NUMBER = /^(?:[\d_.]+(?:e[+-]?\d+)?|0x[\da-f]+|0b[01]+|0o[0-7]+)$/;
const WORD = /^[\p{L}_][\p{L}\p{M}\p{Nd}_$]*$/u;
/** Variables and parameters, and names with the signs that some database allows. */
const OTHER_NAME = /^[\p{L}\p{M}\p{Nd}_$@#:.]+$/u;
const SYMBOL = /^(?:[!#$%&()*+,\-./<=>?@[\]^`{|}~]|:+|:=)$/;

/** The keyword or symbol that a node may be, and otherwise an empty string. */
export function keyOf(node: Node | undefined): string {
  return node?.kind === 'word' || node?.kind === 'symbol' ? node.text : '';
}

export function isName(node: Node | undefined): node is Node & { kind: 'word' | 'name' } {
  return node?.kind === 'word' || node?.kind === 'name';
}

export function isParenthesized(node: Node | undefined): node is Node & { kind: 'group' } {
  return node?.kind === 'group' && node.text === '(';
}

/** Databases fold only ASCII, where `toLowerCase` would make a `k` of the Kelvin sign. */
export function foldCase(name: string): string {
  return /[^\0-\x7f]/.test(name)
    ? name.replaceAll(/[A-Z]+/g, (run) => run.toLowerCase())
    : name.toLowerCase();
}

/** Splits pieces into statements, and nests what is in brackets. With `endsInQuote`, the last is left unread. */
export function statementsIn(pieces: readonly Piece[], endsInQuote: boolean): Statement[] {
  const statements: Statement[] = [];
  let builder = new StatementBuilder();
  for (const piece of pieces) {
    if (piece.kind === 'code' && piece.text === ';') {
      statements.push(builder.finish());
      builder = new StatementBuilder();
    } else if (piece.kind !== 'comment' && !/^[ \t\r\n\f]+$/.test(piece.text)) builder.add(piece);
  }
  statements.push(endsInQuote ? { nodes: NONE, isOpen: true } : builder.finish());
  return statements.filter(({ nodes, isOpen }) => isOpen || nodes.length > 0);
}

class StatementBuilder {
  readonly #root: Node[] = [];
  readonly #open: { closer: string; nodes: Node[] }[] = [];
  #hasStrayCloser = false;
  /** It counts only if the statement turns out to be whole. */
  #problem: string | undefined;

  add(piece: Piece): void {
    const group = this.#open.at(-1);
    const nodes = group?.nodes ?? this.#root;
    const node = nodeOf(piece, keyOf(nodes.at(-1)));
    if (typeof node === 'string') {
      this.#problem ??= node;
      return;
    }

    const key = node.kind === 'symbol' ? node.text : '';
    const closer = CLOSERS[key];
    if (closer !== undefined) {
      if (this.#open.length === MAX_DEPTH)
        this.#problem ??= `It nests more than ${MAX_DEPTH} brackets. Simplify it.`;
      const children: Node[] = [];
      nodes.push({ kind: 'group', text: key, children });
      this.#open.push({ closer, nodes: children });
    } else if (key === group?.closer) this.#open.pop();
    else if (key === ')' || key === ']') this.#hasStrayCloser = true;
    else nodes.push(node);
  }

  finish(): Statement {
    // With a stray bracket too, it could be whole inside the brackets of a tool that wraps it.
    const isOpen = this.#open.length > 0;
    if (isOpen && !this.#hasStrayCloser) return { nodes: NONE, isOpen };
    if (this.#problem !== undefined) throw new NotARead(this.#problem);
    return { nodes: this.#root, isOpen: isOpen || this.#hasStrayCloser };
  }
}

/** Gives the problem, if the piece is nothing that a read needs. It throws if the piece could hide a bracket. */
function nodeOf({ kind, text }: Piece, previous: string): Node | string {
  if (kind === 'executable') throw new NotARead('It has a comment that the database acts on. Remove it.');
  if (kind === 'name') {
    if (/^u/i.test(text)) return 'It has a name with Unicode escapes. Write the name out.';
    return leaf('name', text.slice(1, -1));
  }
  if (kind !== 'code') return leaf('string', '');

  const folded = foldCase(text);
  if (SYMBOL.test(text)) return leaf('symbol', text);
  if (WORD.test(text)) return leaf(previous === '.' || previous === 'as' ? 'name' : 'word', folded);
  if (/^\.?\d/.test(text)) {
    return NUMBER.test(folded)
      ? leaf('value', '')
      : 'A number runs into a word. Add a space, or quote the name.';
  }
  if (/^[$@:#].*\(/s.test(text)) return leaf('value', '');
  if (OTHER_NAME.test(text)) return leaf('name', folded);
  if (text === '\\') return 'It has a backslash outside a string. Remove it.';
  throw new NotARead(
    'It has an unusual space, or another character that SQL does not use. Remove or quote it.',
  );
}

function leaf(kind: Node['kind'], text: string): Node {
  return { kind, text, children: NONE };
}
