import { after, afterNestedComment, before, lexerOf, quoted, type Piece, type Rule } from './lexer.ts';

const NOT_IN_A_NAME = String.raw`(?<![\p{L}\p{N}_$])`;
const afterComment: Rule['end'] = (sql, from) => after('*/', sql, from);

export const literal: Rule = { kind: 'literal', opener: "'", end: quoted("'") };
export const escapedLiteral: Rule = { ...literal, end: quoted("'", { backslash: true }) };
export const doubleQuoted: Rule = { kind: 'name', opener: '"', end: quoted('"') };
export const backticked: Rule = { kind: 'name', opener: '`', end: quoted('`') };
export const bracketed: Rule = { kind: 'name', opener: String.raw`\[`, end: quoted(']') };
export const dollarQuoted: Rule = {
  kind: 'body',
  opener: String.raw`${NOT_IN_A_NAME}\$(?:[\p{L}_][\p{L}\p{N}_]{0,62})?\$`,
  end: (sql, from, tag) => after(tag, sql, from),
};
export const blockComment: Rule = { kind: 'comment', opener: String.raw`/\*`, end: afterComment };
export const nestedComment: Rule = { ...blockComment, end: afterNestedComment };
export const executable: Rule = { kind: 'executable', opener: String.raw`/\*!`, end: afterComment };

export function lineComment(opener: string, stop = /\n/): Rule {
  return { kind: 'comment', opener, end: before(stop) };
}

/** What only other databases take for a comment hides no further statement, quote or comment. */
function foreignComment(opener: string): Rule {
  return lineComment(opener, /[;'"`$[\r\n]|\/\*|--/);
}

/** CPEX's reading, which knows single quotes alone. */
export const lexLiterals = lexerOf(literal);
export const lexPlainly = lexerOf(literal, executable, blockComment, lineComment('--|#'));

/** Finds only what is a comment beyond doubt. */
export const lexCautiously = lexerOf(
  literal,
  doubleQuoted,
  backticked,
  dollarQuoted,
  executable,
  blockComment,
  lineComment(String.raw`--|(?<![^\n])#(?=\s)`),
);

/** Databases disagree on where quotes and comments end, so a statement can hide from any one reading. */
export const DIALECTS = Object.values({
  postgres: lexerOf(
    { ...escapedLiteral, opener: `${NOT_IN_A_NAME}[eE]'` },
    literal,
    doubleQuoted,
    dollarQuoted,
    nestedComment,
    lineComment('--', /[\r\n]/),
    foreignComment('#'),
  ),
  mysql: lexerOf(
    escapedLiteral,
    { ...doubleQuoted, end: quoted('"', { backslash: true }) },
    backticked,
    // Only the opener is set apart: what follows it is read as code.
    { kind: 'comment', opener: String.raw`/\*M?!\d{0,6}`, end: (_sql, from) => from },
    blockComment,
    lineComment(String.raw`#|--(?=[\0- ])`),
    foreignComment('--'),
  ),
  sqlite: lexerOf(
    literal,
    doubleQuoted,
    backticked,
    bracketed,
    blockComment,
    lineComment('--'),
    foreignComment('#'),
  ),
  sqlServer: lexerOf(literal, doubleQuoted, bracketed, nestedComment, lineComment('--'), foreignComment('#')),
});

function isComment({ kind }: Piece): boolean {
  return kind === 'comment' || kind === 'executable';
}

/** The SQL without its comments. One that kept two tokens apart leaves a space, lest they join. */
export function withoutComments(pieces: Piece[]): string {
  const kept: string[] = [];
  let needsSpace = false;
  for (const piece of pieces) {
    if (isComment(piece)) {
      needsSpace = /\S/.test(kept.at(-1)?.at(-1) ?? '');
      continue;
    }
    kept.push(needsSpace && /^\S/.test(piece.text) ? ` ${piece.text}` : piece.text);
    needsSpace = false;
  }
  return kept.join('');
}
