import { BEFORE_AN_OPERAND, LOCK_HINTS, SQL_SERVER_COMMANDS } from './keywords.ts';
import { isName, keyOf, type Node } from './tree.ts';

const LOCKS = /^(?:for (?:update|share|no key|key share)|lock in share) /;

/** Says what is wrong if a clause with an effect begins at this node. */
export function effectAt(nodes: readonly Node[], at: number): string | undefined {
  const key = keyOf(nodes[at]);
  const phrase = (): string => `${key} ${keyOf(nodes[at + 1])} ${keyOf(nodes[at + 2])} `;

  if (key === 'into') return 'INTO stores the result. Remove it, and the rows are returned.';
  if (LOCK_HINTS.has(key) || ((key === 'for' || key === 'lock') && LOCKS.test(phrase()))) {
    return 'It locks rows. Remove FOR UPDATE, FOR SHARE or the locking hint.';
  }
  const isNextValue =
    key === '.' ? nodes[at + 1]?.text === 'nextval' : key === 'next' && phrase() === 'next value for ';
  if (isNextValue) return 'It advances a sequence. Select from the sequence instead.';
  if (key === ':=' && !isArgumentName(nodes, at - 1))
    return 'It sets a variable. Use WITH or a subquery instead.';
  return undefined;
}

/** As `days` is in `make_interval(days := 1)`. */
function isArgumentName(nodes: readonly Node[], at: number): boolean {
  const node = nodes[at];
  return isName(node) && !node.text.startsWith('@') && (at === 0 || keyOf(nodes[at - 1]) === ',');
}

export function sqlServerCommandAt(nodes: readonly Node[], at: number): string | undefined {
  const key = keyOf(nodes[at]);
  if (!SQL_SERVER_COMMANDS.has(key) || at === 0 || BEFORE_AN_OPERAND.has(keyOf(nodes[at - 1])))
    return undefined;
  // MySQL's USE INDEX, which SQL Server cannot parse.
  if (key === 'use' && ['index', 'key'].includes(keyOf(nodes[at + 1]))) return undefined;
  return `${key.toUpperCase()} could begin another statement. If it is a name, quote it.`;
}
