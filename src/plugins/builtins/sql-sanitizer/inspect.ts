import { Pattern } from '../shared/pattern.ts';
import { SYNTAX, type Config } from './config.ts';
import { DIALECTS, lexCautiously, lexLiterals, lexPlainly, withoutComments } from './dialects.ts';
import type { Piece } from './lexer.ts';
import { ReadCheck } from './read-only/check.ts';
import {
  looksLikeSql,
  parameterIssue,
  unboundedByStructure,
  unboundedByWords,
  type Unbounded,
} from './statements.ts';

export interface Inspection {
  issues: string[];
  /** The value to pass on. */
  sql: string;
}

export const NOT_A_READ = 'Not shown to be a read:';

/** Without one of these, every dialect reads a text as it stands. */
const QUOTE_OR_COMMENT = /['"`[$#]|--|\/\*/;

export class Inspector {
  readonly #config: Config;
  readonly #blocked: Pattern[];
  readonly #reads: ReadCheck;

  constructor(config: Config) {
    this.#config = config;
    this.#blocked = config.blocked_statements.map((source) => new Pattern(source, SYNTAX));
    this.#reads = new ReadCheck(config.dialect, config.allowed_functions);
  }

  /** For `read_only`. No text is taken for prose, and a read needs no check for a missing WHERE. */
  inspectAsRead(original: string): Inspection {
    const { strip_comments, require_parameterization } = this.#config;
    const { problem, sql, readings } = this.#reads.check(original, strip_comments);
    if (problem !== undefined) return { issues: [`${NOT_A_READ} ${problem}`], sql: original };

    const statements = statementsOf(readings.map(withBodiesAsLiterals), inertName);
    const issues = new Set(statements.flatMap((statement) => this.#blockedIn(statement)));
    const parameters = require_parameterization ? parameterIssue(statements.join(';')) : undefined;
    return { issues: parameters ? [...issues, parameters] : [...issues], sql };
  }

  inspect(original: string): Inspection {
    const { precise, fields, strip_comments, require_parameterization } = this.#config;
    const pieces = (precise ? lexCautiously : lexPlainly)(original);
    const sql = strip_comments ? withoutComments(pieces) : original;

    // A mode that cannot edit passes on the original, so both have to be safe.
    const readings = [...new Set([original, sql])].flatMap(readingsOf);
    const withoutNames = statementsOf(readings, () => ' _ ');
    if (precise && !fields && !withoutNames.some(looksLikeSql)) return { issues: [], sql: original };

    const code = withEmptyLiterals(strip_comments ? pieces.map(activeText).join('') : original);
    const plainStatements = precise ? [] : split(code);
    const issues = plainStatements.flatMap((statement) => [
      ...this.#blockedIn(statement),
      ...this.#unbounded(unboundedByWords(statement)),
    ]);
    const parameters = require_parameterization ? parameterIssue(code) : undefined;
    if (parameters) issues.push(parameters);

    const unchecked = new Set(statementsOf(readings, inertName)).difference(new Set(plainStatements));
    const hidden = new Set([
      ...[...unchecked].flatMap((statement) => this.#blockedIn(statement)),
      ...withoutNames.flatMap((statement) => this.#unbounded(unboundedByStructure(statement))),
    ]);
    return { issues: [...issues, ...hidden.difference(new Set(issues))], sql };
  }

  #blockedIn(statement: string): string[] {
    const matching = this.#blocked.filter((pattern) => pattern.test(statement));
    return matching.map(({ source }) => `Blocked statement matched: ${source}`);
  }

  #unbounded(verbs: Unbounded[]): string[] {
    const { block_delete_without_where: DELETE, block_update_without_where: UPDATE } = this.#config;
    return verbs.filter((verb) => ({ DELETE, UPDATE })[verb]).map((verb) => `${verb} without WHERE clause`);
  }
}

/** A quoted name stays, since a pattern may protect a table, unless it holds a command or a literal. */
function inertName(name: string): string {
  return /'|\b(?:drop|truncate|alter|grant|revoke)\b/i.test(name) ? ' _ ' : name;
}

/** A read runs nothing that is between dollar quotes. */
function withBodiesAsLiterals(pieces: Piece[]): Piece[] {
  return pieces.map((piece) => (piece.kind === 'body' ? { kind: 'literal', text: "''" } : piece));
}

function readingsOf(sql: string): Piece[][] {
  return QUOTE_OR_COMMENT.test(sql) ? DIALECTS.map((lex) => lex(sql)) : [[{ kind: 'code', text: sql }]];
}

/** The distinct statements of all the readings, with literals emptied and comments blanked. */
function statementsOf(readings: Piece[][], showName: (name: string) => string): string[] {
  const show = ({ kind, text }: Piece): string => {
    if (kind === 'comment') return ' ';
    if (kind !== 'literal' && kind !== 'name') return text;
    // A quote that never closes may be the end of one that the tool opens, as in `x'; DROP TABLE t`.
    const isOpen = text.length < 2 || !/['"`\]]$/.test(text);
    const rest = isOpen && text.includes(';') ? text.slice(text.indexOf(';')) : '';
    return (kind === 'literal' ? "''" : showName(text.replaceAll(';', ' '))) + rest;
  };
  const texts = new Set(readings.map((pieces) => pieces.map(show).join('')));
  return [...new Set([...texts].flatMap(split))];
}

/** The part of a piece that a database may act on. */
function activeText({ kind, text }: Piece): string {
  if (kind === 'executable') return ` ${text.replace(/^\/\*!\d*/, '').replace(/\*\/$/, '')} `;
  return kind === 'comment' ? '' : text;
}

function withEmptyLiterals(sql: string): string {
  const emptied = lexLiterals(sql).map(({ kind, text }) => {
    if (kind === 'code') return text;
    const quotes = text.length - text.replaceAll("'", '').length;
    return quotes % 2 === 0 ? "''" : "'";
  });
  return emptied.join('');
}

function split(code: string): string[] {
  const statements = code.split(';').map((statement) => statement.trim());
  return statements.filter((statement) => statement !== '');
}
