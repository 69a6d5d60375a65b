/** A statement that changes every row of a table. */
export type Unbounded = 'DELETE' | 'UPDATE';

const WORD = String.raw`[\p{L}\p{M}\p{Nd}\p{Nl}\p{Pc}]`;
const START = `(?<!${WORD})`;
const END = `(?!${WORD})`;
// Bounded, or each UPDATE before an open bracket would read on to the end.
const NAME = String.raw`(?:${WORD}+|"[^"]*"|\x60[^\x60]*\x60|\[[^\]]{0,256}\])`;

const OPENS_WITH_DELETE = new RegExp(`^delete${END}`, 'iu');
const SIMPLE_UPDATE = new RegExp(
  String.raw`${START}update\s+(?:only\s+)?${NAME}(?:\.${NAME}){0,8}(?:\s+(?:as\s+)?${NAME})?\s+set${END}`,
  'iu',
);
const WHERE = new RegExp(`${START}where${END}`, 'iu');

/** CPEX's test: the word WHERE anywhere will do. */
export function unboundedByWords(statement: string): Unbounded[] {
  const verbs: Unbounded[] = [];
  if (OPENS_WITH_DELETE.test(statement)) verbs.push('DELETE');
  if (SIMPLE_UPDATE.test(statement)) verbs.push('UPDATE');
  return verbs.length > 0 && WHERE.test(statement.replaceAll(/"[^"]*"/g, '""')) ? [] : verbs;
}

const TOKEN = /[\w$@#.\u0080-\uffff]+|[()=]/g;
/** A statement that opens with one of these can hold a DELETE further on. */
const WRAPPERS = new Set('with explain begin do if declare prepare select insert update set ('.split(' '));

/** What is being read at one depth of brackets. */
type Progress = Unbounded | 'target' | 'assignment' | undefined;

/** Follows brackets, so that the WHERE of a subquery does not count for the statement around it. */
export function unboundedByStructure(statement: string): Unbounded[] {
  const lower = statement.toLowerCase();
  if (!lower.includes('delete') && !lower.includes('update')) return [];

  const tokens = lower.replaceAll(/\s/g, ' ').match(TOKEN) ?? [];
  const found = new Set<Progress>();
  const outer: Progress[] = [];
  let progress: Progress;
  const moveTo = (next: Progress): void => {
    found.add(progress);
    progress = next;
  };

  for (const [index, token] of tokens.entries()) {
    const next = tokens[index + 1];
    if (token === '(') {
      outer.push(progress);
      progress = undefined;
    } else if (token === ')') moveTo(outer.pop());
    else if (token === 'where') progress = undefined;
    else if (token === 'delete' && index === 0) moveTo('DELETE');
    else if (token === 'delete' && next === 'from' && WRAPPERS.has(tokens[0] ?? '')) moveTo('DELETE');
    // An upsert's UPDATE SET names no table, and touches only the row that matched.
    else if (token === 'update' && next !== 'set') moveTo('target');
    else if (token === 'set' && progress === 'target') progress = 'assignment';
    else if (token === '=' && progress === 'assignment') progress = 'UPDATE';
  }
  for (const unfinished of [progress, ...outer]) found.add(unfinished);
  return (['DELETE', 'UPDATE'] as const).filter((verb) => found.has(verb));
}

const OBJECTS =
  'table|database|schema|view|index|user|role|function|procedure|trigger|sequence|type|extension|owned|' +
  'policy|system|tablespace|domain|rule|server|event|login|materialized|temp|temporary|foreign|unique|default';
const PRIVILEGES =
  'all|select|insert|update|delete|usage|execute|create|connect|alter|drop|references|truncate';
const SQL_PHRASE = new RegExp(
  String.raw`\b(?:(?:insert|merge|replace)\s+into|delete\s+from|(?:drop|alter|create|truncate)\s+(?:${OBJECTS})|(?:grant|revoke)\s+(?:${PRIVILEGES}))\b`,
  'i',
);
const SQL_STATEMENT = [
  /^(?:SELECT|WITH|INSERT|UPDATE|DELETE|DROP|ALTER|CREATE|TRUNCATE|GRANT|REVOKE|EXEC|EXECUTE|CALL|COPY|DO)\b/,
  /^select\b.*\bfrom\b/is,
  /^(?:delete|truncate)\s+(?:only\s+)?[^\s,]+(?:\s*,.*|\s+(?:cascade|restart|where)\b.*)?$/is,
  /^(?:grant|revoke)\s+\S+\s+(?:to|from)\s+\S+(?:\s+with\b.*)?$/is,
];

/** Tells a statement from prose that happens to use one of SQL's words. */
export function looksLikeSql(statement: string): boolean {
  return (
    SQL_PHRASE.test(statement) ||
    SQL_STATEMENT.some((shape) => shape.test(statement)) ||
    followedBy(statement, /\bupdate\s/i, /\bset\s+[^\s=]{1,256}\s*=/i)
  );
}

const CLAUSE = /\b(?:from|where|having|union|limit|join|(?:group|order)\s+by)\b/i;
const NUMBER = new RegExp(String.raw`${START}(?:0x[\da-f]+|\p{Nd}+(?:e[+-]?\p{Nd}+)?)${END}`, 'iu');

/** What is wrong with the way that values get into the SQL. Its literals have been emptied. */
export function parameterIssue(code: string): string | undefined {
  const brace = code.indexOf('{');
  if (/\+|%[sdfi]/.test(code) || (brace !== -1 && brace < code.indexOf('}'))) {
    return 'Possible non-parameterized interpolation detected';
  }

  const isQuery =
    /\b(?:(?:insert|merge|replace)\s+into|delete\s+from)\b/i.test(code) ||
    followedBy(code, /\bselect\b/i, CLAUSE) ||
    followedBy(code, /\bupdate\s+\S/i, /\bset\b/i);
  const values = code.replaceAll(/"[^"]*"/g, '""').replaceAll(/[$:@?]\d+/g, '?');
  const hasLiteral = values.includes("''") || NUMBER.test(values);
  return isQuery && hasLiteral ? 'Inline literal values detected; use bind parameters instead' : undefined;
}

function followedBy(text: string, first: RegExp, second: RegExp): boolean {
  const match = first.exec(text);
  return match !== null && second.test(text.slice(match.index + match[0].length));
}
