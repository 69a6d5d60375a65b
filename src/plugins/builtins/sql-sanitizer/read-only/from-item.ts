import { BARE_FUNCTIONS, BEFORE_A_BRACKET } from './keywords.ts';
import { isName, isParenthesized, keyOf, type Node } from './tree.ts';

/** One table, function or subquery of a FROM clause. */
export interface FromItem {
  /** The last part of its name, if it is a function. */
  functionName: string | undefined;
  alias: Node | undefined;
  /** The names in the brackets after the alias. */
  columns: string[] | undefined;
}

export function fromItemAt(nodes: readonly Node[], start: number): FromItem {
  const [first, second] = [nodes[start], nodes[start + 1]];
  const hasTwoWords = ['rows from', 'collation for'].includes(`${keyOf(first)} ${keyOf(second)}`);
  // In `NOT f(x)`, `f` is no alias.
  const isOperator = !hasTwoWords && BEFORE_A_BRACKET.has(keyOf(first)) && isName(second);
  if (isOperator || !(isName(first) || isParenthesized(first))) {
    return { functionName: undefined, alias: undefined, columns: undefined };
  }

  let at = hasTwoWords ? start + 1 : start;
  while (keyOf(nodes[at + 1]) === '.') at += 2;

  const last = nodes[at++];
  const isCall = isName(last) && isParenthesized(nodes[at]);
  if (isCall) at++;
  const functionName = isCall || BARE_FUNCTIONS.has(keyOf(last)) ? last?.text : undefined;

  if (keyOf(nodes[at]) === 'with' && keyOf(nodes[at + 1]) === 'ordinality') at += 2;
  if (keyOf(nodes[at]) === 'as') at++;
  const alias = isName(nodes[at]) ? nodes[at] : undefined;
  const list = nodes[at + 1];
  return {
    functionName,
    alias,
    columns: alias && isParenthesized(list) ? namesIn(list.children) : undefined,
  };
}

function namesIn(list: readonly Node[]): string[] {
  return list.filter((_node, index) => index === 0 || keyOf(list[index - 1]) === ',').map(({ text }) => text);
}
