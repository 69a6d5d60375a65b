import {
  backticked,
  blockComment,
  bracketed,
  dollarQuoted,
  doubleQuoted,
  escapedLiteral,
  executable,
  lineComment,
  literal,
  nestedComment,
} from '../dialects.ts';
import { after, before, lexerOf, quoted, type Lexer, type Rule } from '../lexer.ts';

export const DIALECT_NAMES = ['postgres', 'mysql', 'sqlite', 'sqlserver'] as const;
export type Dialect = (typeof DIALECT_NAMES)[number];

/**
 * How one database, in one of its modes, splits SQL. Each piece of code is one token or white space.
 * These lexers forgive nothing: unlike those in ../dialects.ts, they know no other database's comments.
 */
export interface Reading {
  dialect: Dialect;
  lex: Lexer;
  /** It differs from another reading of its database only in what a backslash does. */
  needsBackslash?: boolean;
}

/** PostgreSQL, MySQL and SQLite take any character beyond ASCII for a letter. */
const LETTER = String.raw`A-Za-z_\u{80}-\u{10ffff}`;

function token(opener: string): Rule {
  return { kind: 'code', opener, end: (_sql, from) => from };
}

/** `first` and `later` are the signs that a name may have beside letters and digits. */
function tokens(first: string, later: string): Rule[] {
  return [
    token(`[${LETTER}${first}][${LETTER}\\d${later}]*`),
    // With the letters that follow it, since databases disagree on where `1into` splits.
    token(String.raw`(?:\d[\d_]*\.?|\.\d)[\d_]*(?:[eE][+-]\d)?[${LETTER}\d$]*`),
    token(String.raw`::|:=|[^ \t\r\n\f]`),
  ];
}

/** In PostgreSQL, a string that follows on the next line goes on with the escapes of the one before. */
function afterContinuedLiteral(sql: string, from: number): number {
  const gap = /[ \t\r\n\f\v]+|--[^\r\n]*/y;
  let start = from;
  for (;;) {
    const end = escapedLiteral.end(sql, start, "'");
    let next = end;
    gap.lastIndex = end;
    while (gap.test(sql)) next = gap.lastIndex;
    if (sql[next] !== "'" || !/[\r\n]/.test(sql.slice(end, next))) return end;
    start = next + 1;
  }
}

function postgres(strings: Rule): Lexer {
  return lexerOf(
    { kind: 'literal', opener: "[eE]'", end: afterContinuedLiteral },
    strings,
    { ...doubleQuoted, opener: '(?:[uU]&)?"' },
    { ...dollarQuoted, opener: String.raw`\$(?:[${LETTER}][${LETTER}\d]*)?\$` },
    nestedComment,
    lineComment('--', /[\r\n]/),
    ...tokens('', '$'),
  );
}

function mysql(strings: Rule, doubleQuotes: Rule): Lexer {
  return lexerOf(
    strings,
    doubleQuotes,
    backticked,
    { ...executable, opener: String.raw`/\*(?:M?!|\+)` },
    blockComment,
    lineComment(String.raw`#|--(?=[\0- \x7f])`),
    token(`@[${LETTER}\\d$.@]*`),
    ...tokens('$', '$'),
  );
}

const afterParameterKey = before(/(?<=\))|[ \t-\r]/);

const sqlite = lexerOf(
  literal,
  doubleQuoted,
  backticked,
  { ...bracketed, end: (sql, from) => after(']', sql, from) },
  // A parameter such as `$list(key)` runs to the next space or bracket, whatever quotes it holds.
  {
    kind: 'code',
    opener: `[$@:#](?:::)*[${LETTER}\\d$](?:[${LETTER}\\d$]|::)*`,
    end: (sql, from, opener) => (sql[from] === '(' ? afterParameterKey(sql, from, opener) : from),
  },
  blockComment,
  lineComment('--'),
  token(':+'),
  ...tokens('', '$'),
);

const sqlServer = lexerOf(
  literal,
  doubleQuoted,
  bracketed,
  nestedComment,
  lineComment('--'),
  ...tokens('@#', '$@#'),
);

export const READINGS: readonly Reading[] = [
  { dialect: 'postgres', lex: postgres(literal) },
  // With standard_conforming_strings off.
  { dialect: 'postgres', lex: postgres(escapedLiteral), needsBackslash: true },
  {
    dialect: 'mysql',
    lex: mysql(escapedLiteral, { ...doubleQuoted, end: quoted('"', { backslash: true }) }),
  },
  // With ANSI_QUOTES, and with NO_BACKSLASH_ESCAPES.
  { dialect: 'mysql', lex: mysql(escapedLiteral, doubleQuoted), needsBackslash: true },
  { dialect: 'mysql', lex: mysql(literal, doubleQuoted), needsBackslash: true },
  { dialect: 'sqlite', lex: sqlite },
  { dialect: 'sqlserver', lex: sqlServer },
];
