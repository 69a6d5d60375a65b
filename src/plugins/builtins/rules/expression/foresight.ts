// What can be said of an expression before there is a call.
import type { CallKind } from '../../../../api/hooks.ts';
import { Budget } from './budget.ts';
import type { Variables } from './evaluation.ts';
import type { Expression } from './expression.ts';

/** Its answer for every call of this kind. Undefined if that depends on the call. */
export function fixedAnswer(expression: Expression, kind: CallKind): boolean | undefined {
  const truth = expression.evaluate((name) => (name === 'kind' ? kind : undefined), new Budget());
  return typeof truth === 'boolean' ? truth : undefined;
}

/** The arguments that it gets as far as asking for, given what is known of a call. */
export function argumentsReached(expression: Expression, known: Variables): Set<string> {
  const reached = new Set<string>();
  // CEL goes on past a part that fails, and skips only what the known values rule out.
  const has = (name: string): never => {
    reached.add(name);
    throw new Error('The arguments are not known.');
  };
  const args = Object.assign(new Map(), { has });
  const truth = expression.evaluate((name) => (name === 'args' ? args : known(name)), new Budget());
  return typeof truth === 'boolean' ? new Set() : reached.intersection(expression.reads.argumentNames);
}
