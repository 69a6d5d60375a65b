import { withoutComments } from '../dialects.ts';
import type { Piece } from '../lexer.ts';
import { functionTest, type FunctionTest } from './functions.ts';
import { READINGS, type Dialect, type Reading } from './readings.ts';
import { checkStatement } from './statement.ts';
import { keyOf, NotARead, statementsIn } from './tree.ts';

export interface ReadVerdict {
  /** Why the text is refused, and the remedy. */
  problem: string | undefined;
  /** The text to pass on. */
  sql: string;
  /** Its pieces, in each reading in which a database would run it. */
  readings: Piece[][];
}

interface Outcome {
  dialect: Dialect;
  pieces: Piece[];
  problem?: string;
  /** Every statement could run. */
  isWhole: boolean;
}

const TITLES: Record<Dialect, string> = {
  postgres: 'PostgreSQL',
  mysql: 'MySQL',
  sqlite: 'SQLite',
  sqlserver: 'SQL Server',
};

/** Allows a text only if nothing that any of the databases would run of it is more than a read. */
export class ReadCheck {
  readonly #readings: readonly Reading[];
  readonly #isAllowed: FunctionTest;

  constructor(dialect: Dialect | undefined, allowedFunctions: readonly string[]) {
    this.#readings = READINGS.filter((reading) => dialect === undefined || reading.dialect === dialect);
    this.#isAllowed = functionTest(allowedFunctions);
  }

  check(sql: string, stripsComments: boolean): ReadVerdict {
    // A driver may cut the text at the first, and databases disagree on whether the second ends a comment.
    if (/\0|\r(?!\n)/.test(sql)) {
      return {
        problem: 'It has a NUL, or a carriage return without a line feed. Remove it.',
        sql,
        readings: [],
      };
    }
    const hasBackslash = sql.includes('\\');
    const outcomes = this.#readings
      .filter(({ needsBackslash }) => hasBackslash || !needsBackslash)
      .map((reading) => this.#read(sql, reading));
    const readings = outcomes.filter(({ isWhole }) => isWhole).map(({ pieces }) => pieces);
    const verdict = { problem: problemIn(outcomes), sql, readings };
    if (verdict.problem !== undefined || !stripsComments) return verdict;

    // Comments stay unless all agree on them: MySQL's `#` begins an operator in PostgreSQL.
    const [stripped = sql, ...others] = new Set(readings.map(withoutComments));
    if (stripped === sql || others.length > 0) return verdict;
    return this.check(stripped, false).problem === undefined ? { ...verdict, sql: stripped } : verdict;
  }

  #read(sql: string, { dialect, lex }: Reading): Outcome {
    // The added `;` is a piece of its own only if no quote or comment stays open.
    const pieces = lex(`${sql}\n;`);
    const last = pieces.at(-1);
    const isClosed = last?.kind === 'code';
    if (isClosed) dropAddedEnd(pieces);
    // SQLite runs a statement whose last comment stays open.
    const endsInQuote = !isClosed && last?.kind !== 'comment';

    try {
      const statements = statementsIn(pieces, endsInQuote);
      // MySQL takes `--note` for two minus signs, with which no statement begins.
      const runnable = statements.filter(({ nodes }) => nodes.length > 0 && keyOf(nodes[0]) !== '-');
      for (const { nodes } of runnable) checkStatement(nodes, dialect, this.#isAllowed);
      const isWhole =
        isClosed && runnable.length === statements.length && !runnable.some(({ isOpen }) => isOpen);
      return { dialect, pieces, isWhole };
    } catch (error) {
      if (error instanceof NotARead) return { dialect, pieces, problem: error.message, isWhole: false };
      throw error;
    }
  }
}

/** Removes the `;` and the line feed before it. */
function dropAddedEnd(pieces: Piece[]): void {
  pieces.pop();
  const last = pieces.pop();
  if (last && last.text.length > 1) pieces.push({ ...last, text: last.text.slice(0, -1) });
}

function problemIn(outcomes: Outcome[]): string | undefined {
  const refusing = outcomes.find(({ problem }) => problem !== undefined);
  const passing = outcomes.filter(({ isWhole }) => isWhole);
  if (!refusing) {
    return passing.length > 0
      ? undefined
      : 'A quote, comment or bracket has no partner, or the SQL is malformed. Correct it.';
  }
  if (passing.length === 0) return refusing.problem;
  const cause = `${refusing.problem} That is how ${TITLES[refusing.dialect]} reads it`;
  return passing.some(({ dialect }) => dialect === refusing.dialect)
    ? `${cause} in one of its modes. Put no backslash before a quote.`
    : `${cause}. Use plain quotes and no comments, or ask the gateway's owner to set dialect.`;
}
