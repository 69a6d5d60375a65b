export interface Piece {
  /** `name` is quoted. `executable` is a comment that MySQL runs, and `body` is between dollar quotes. */
  kind: 'code' | 'literal' | 'name' | 'body' | 'comment' | 'executable';
  text: string;
}

export interface Rule {
  kind: Piece['kind'];
  /** The source of a pattern, without groups that capture. */
  opener: string;
  /** Where the piece ends, given where its opener does. */
  end(sql: string, from: number, opener: string): number;
}

export type Lexer = (sql: string) => Piece[];

/** Splits SQL into pieces in one pass. The first rule whose opener fits applies. */
export function lexerOf(...rules: Rule[]): Lexer {
  const openers = new RegExp(rules.map(({ opener }) => `(${opener})`).join('|'), 'gu');
  return (sql) => {
    const pieces: Piece[] = [];
    let position = 0;
    openers.lastIndex = 0;
    for (let match = openers.exec(sql); match; match = openers.exec(sql)) {
      const rule = rules[match.indexOf(match[0], 1) - 1];
      if (!rule) break;
      if (match.index > position) pieces.push({ kind: 'code', text: sql.slice(position, match.index) });
      position = rule.end(sql, openers.lastIndex, match[0]);
      pieces.push({ kind: rule.kind, text: sql.slice(match.index, position) });
      openers.lastIndex = position;
    }
    if (position < sql.length) pieces.push({ kind: 'code', text: sql.slice(position) });
    return pieces;
  };
}

/** The piece ends before the next match of `stop`. */
export function before(stop: RegExp): Rule['end'] {
  const search = new RegExp(stop, 'g');
  return (sql, from) => {
    search.lastIndex = from;
    return search.exec(sql)?.index ?? sql.length;
  };
}

export function after(closer: string, sql: string, from: number): number {
  const index = sql.indexOf(closer, from);
  return index === -1 ? sql.length : index + closer.length;
}

/** The piece ends after the next `quote` that is neither doubled nor, if `backslash` is set, escaped. */
export function quoted(quote: string, { backslash = false } = {}): Rule['end'] {
  return (sql, from) => {
    for (let index = from; index < sql.length; index++) {
      if (backslash && sql[index] === '\\') index++;
      else if (sql[index] === quote && sql[++index] !== quote) return index;
    }
    return sql.length;
  };
}

export function afterNestedComment(sql: string, from: number): number {
  const marks = /\/\*|\*\//g;
  marks.lastIndex = from;
  let depth = 1;
  for (let mark = marks.exec(sql); mark; mark = marks.exec(sql)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return marks.lastIndex;
  }
  return sql.length;
}
