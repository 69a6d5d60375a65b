import { DottedCalls } from './dotted-calls.ts';
import { effectAt, sqlServerCommandAt } from './effects.ts';
import { fromItemAt } from './from-item.ts';
import type { FunctionTest } from './functions.ts';
import {
  AFTER_FROM,
  BEFORE_A_BRACKET,
  COMMANDS,
  EXPLAIN_OPTIONS,
  QUERY_STARTS,
  READING_PRAGMAS,
  WRITES,
} from './keywords.ts';
import type { Dialect } from './readings.ts';
import { isName, isParenthesized, keyOf, NotARead, type Node } from './tree.ts';

type Nodes = readonly Node[];
type Clause = 'select' | 'from' | 'other';

const SEND_A_READ = 'Send only SELECT, WITH, VALUES, TABLE, SHOW, or EXPLAIN of a query.';
const ASK_THE_OWNER = "or ask the gateway's owner to add it to allowed_functions.";

/** Throws `NotARead` unless the statement is a read. */
export function checkStatement(nodes: Nodes, dialect: Dialect, isAllowed: FunctionTest): void {
  new StatementCheck(dialect, isAllowed).run(nodes);
}

/**
 * Follows as much of the grammar as tells a query from a command, and a call from a list of columns.
 * A name before a bracket is a call unless it is shown to be something else.
 */
class StatementCheck {
  readonly #dialect: Dialect;
  readonly #isAllowed: FunctionTest;
  readonly #dotted = new DottedCalls();
  readonly #aliases = new Set<Node | undefined>();

  constructor(dialect: Dialect, isAllowed: FunctionTest) {
    this.#dialect = dialect;
    this.#isAllowed = isAllowed;
  }

  run(nodes: Nodes): void {
    const [first, second, third] = [0, 1, 2].map((index) => keyOf(nodes[index]));
    if (first === 'explain') this.#query(withoutExplain(nodes));
    else if (first === 'show') {
      const isShowCreate = second === 'create' && (third === 'table' || third === 'view');
      this.#clauses(isShowCreate ? nodes.slice(2) : nodes);
    } else if (!describesTable(nodes)) this.#query(nodes);

    if (this.#dialect !== 'postgres') return;
    const field = this.#dotted.candidates().find((name) => !this.#isAllowed([name]));
    if (field === undefined) return;
    throw new NotARead(
      `After a dot, ${shown([field])} could call a function. List the columns in the alias, as in AS t(a, b), ` +
        `select .* in a subquery, ${ASK_THE_OWNER}`,
    );
  }

  #query(nodes: Nodes): void {
    const body = keyOf(nodes[0]) === 'with' ? nodes.slice(this.#commonTables(nodes)) : nodes;
    const [first] = body;
    if (isParenthesized(first)) {
      this.#query(first.children);
      this.#clauses(body, 1);
    } else if (QUERY_STARTS.has(keyOf(first)) && keyOf(first) !== 'with') this.#clauses(body);
    else throw notAQuery(first);
  }

  /** Checks the queries of a WITH, and returns where the statement that uses them begins. */
  #commonTables(nodes: Nodes): number {
    let at = keyOf(nodes[1]) === 'recursive' ? 1 : 0;
    do {
      at += isParenthesized(nodes[at + 2]) ? 3 : 2;
      const hasAs = keyOf(nodes[at++]) === 'as';
      if (nodes[at]?.text === 'not') at++;
      if (nodes[at]?.text === 'materialized') at++;
      const query = nodes[at++];
      if (!hasAs || !isParenthesized(query))
        throw new NotARead('Write each part of WITH as name AS (query).');
      this.#query(query.children);
      if (keyOf(nodes[at]) === 'search') at = afterNameFollowing('set', nodes, at);
      if (keyOf(nodes[at]) === 'cycle') at = afterNameFollowing('using', nodes, at);
    } while (keyOf(nodes[at]) === ',');
    return at;
  }

  /** Checks the nodes at one depth of brackets. Those of a join in brackets begin in the FROM clause. */
  #clauses(nodes: Nodes, start = 0, first: Clause = 'other'): void {
    let clause = first;
    let isItemDue = clause === 'from';
    for (const [at, node] of nodes.entries()) {
      if (at < start) continue;
      const key = keyOf(node);
      const isItem = isItemDue && key !== 'lateral' && key !== 'only';
      if (isItem) this.#fromItem(nodes, at);
      this.#node(nodes, at);
      if (node.kind === 'group') this.#group(node.children, isItem);

      const opensFrom: boolean = key === 'from' && clause === 'select' && !endsIsDistinct(nodes, at - 1);
      if (key === 'select') clause = 'select';
      else if (opensFrom) clause = 'from';
      else if (clause === 'from' && !isItem && endsFrom(nodes, at)) clause = 'other';
      isItemDue = clause === 'from' && (opensFrom || precedesItem(nodes, at) || (isItemDue && !isItem));
    }
  }

  #fromItem(nodes: Nodes, at: number): void {
    const item = fromItemAt(nodes, at);
    this.#aliases.add(item.alias);
    this.#dotted.addItem(item);
  }

  #group(nodes: Nodes, isFromItem: boolean): void {
    const key = keyOf(nodes[0]);
    if (WRITES.has(key) && nodes.length > 1) throw notAQuery(nodes[0]);
    if (QUERY_STARTS.has(key)) this.#query(nodes);
    else this.#clauses(nodes, 0, isFromItem ? 'from' : 'other');
  }

  #node(nodes: Nodes, at: number): void {
    const command = this.#dialect === 'sqlserver' ? sqlServerCommandAt(nodes, at) : undefined;
    const problem = effectAt(nodes, at) ?? command;
    if (problem !== undefined) throw new NotARead(problem);

    const [previous, node, next] = [nodes[at - 1], nodes[at], nodes[at + 1]];
    if (isParenthesized(next)) this.#beforeBracket(nodes, at);
    else if (isName(node) && keyOf(previous) === '.') {
      const owner = nodes[at - 2];
      this.#dotted.addUse(isName(owner) ? owner.text : undefined, node.text);
    }
  }

  #beforeBracket(nodes: Nodes, at: number): void {
    const node = nodes[at];
    // The string could end a name with escapes, as in UESCAPE '!'.
    if (node?.kind === 'string')
      throw new NotARead('A bracket follows a string. Put an operator between them.');
    if (!isName(node) || BEFORE_A_BRACKET.has(keyOf(node)) || this.#aliases.has(node)) return;

    let start = at;
    while (keyOf(nodes[start - 1]) === '.' && start >= 2) start -= 2;
    // An alias with its columns, or a type with its size.
    if (['as', '::'].includes(keyOf(nodes[start - 1]))) return;
    const path = nodes
      .slice(start, at + 1)
      .filter((_part, index) => index % 2 === 0)
      .map(({ text }) => text);
    if (this.#isAllowed(path)) return;
    throw new NotARead(
      `The function ${shown(path)} is not known to only read. Do without it, ${ASK_THE_OWNER}`,
    );
  }
}

function notAQuery(first: Node | undefined): NotARead {
  const key = keyOf(first);
  const cause = COMMANDS.has(key)
    ? `${key.toUpperCase()} is not a query.`
    : 'A statement does not begin as a query.';
  return new NotARead(`${cause} ${SEND_A_READ}`);
}

function shown(path: string[]): string {
  return path
    .join('.')
    .slice(0, 128)
    .replaceAll(/[^\p{L}\p{N}_.]/gu, '?');
}

/** The statement that an EXPLAIN is about, which ANALYZE would run. */
function withoutExplain(nodes: Nodes): Nodes {
  const second = nodes[1];
  const isOptions =
    isParenthesized(second) &&
    !QUERY_STARTS.has(keyOf(second.children[0])) &&
    second.children.every(({ kind }) => kind !== 'group');
  let at = isOptions ? 2 : 1;
  while (EXPLAIN_OPTIONS.has(keyOf(nodes[at]))) at++;
  return nodes.slice(at);
}

/** MySQL's `DESCRIBE db.t`, and SQLite's `PRAGMA table_info(t)` and its like. */
function describesTable([first, second, ...rest]: Nodes): boolean {
  const key = keyOf(first);
  if (key === 'pragma') {
    const [argument] = rest;
    const hasOneName = rest.length === 1 && isParenthesized(argument) && argument.children.length === 1;
    return READING_PRAGMAS.has(keyOf(second)) && (rest.length === 0 || hasOneName);
  }
  const isQualified = rest.length === 2 && keyOf(rest[0]) === '.' && isName(rest[1]);
  return (key === 'describe' || key === 'desc') && isName(second) && (rest.length === 0 || isQualified);
}

/** Skips a SEARCH or CYCLE clause, which holds only names and constants, and ends with a keyword and a name. */
function afterNameFollowing(keyword: string, nodes: Nodes, from: number): number {
  for (let at = from; at < nodes.length && nodes[at]?.kind !== 'group'; at++) {
    if (keyOf(nodes[at]) === keyword) return at + 2;
  }
  throw new NotARead(`A SEARCH or CYCLE clause lacks its ${keyword.toUpperCase()}. Complete it.`);
}

function endsIsDistinct(nodes: Nodes, at: number): boolean {
  return keyOf(nodes[at]) === 'distinct' && ['is', 'not'].includes(keyOf(nodes[at - 1]));
}

function endsFrom(nodes: Nodes, at: number): boolean {
  const key = keyOf(nodes[at]);
  if (!AFTER_FROM.has(key)) return false;
  // A join's condition can hold these.
  const isExpression = ['collation for', 'within group'].includes(`${keyOf(nodes[at - 1])} ${key}`);
  return !(isExpression && isParenthesized(nodes[at + 1]));
}

function precedesItem(nodes: Nodes, at: number): boolean {
  const key = keyOf(nodes[at]);
  return (
    key === ',' || key === 'join' || (key === 'apply' && ['cross', 'outer'].includes(keyOf(nodes[at - 1])))
  );
}
