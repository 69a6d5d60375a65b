// Offers the methods of `Evaluation` as macros. A function would have its overload looked up on each call.
import type { ASTNode, Environment } from '@marcbachmann/cel-js';
import type { Evaluation } from './evaluation.ts';

/** The variable that holds the `Evaluation`. */
export const RUN = '_run';

/** How many operands each takes, and the type that it gives. */
const METHODS = {
  variable: [1, 'dyn'],
  operand: [1, 'dyn'],
  text: [1, 'string'],
  parsed: [1, 'string'],
  size: [1, 'int'],
  searched: [2, 'dyn'],
  items: [2, 'dyn'],
  hasField: [2, 'bool'],
  field: [2, 'dyn'],
  declaredField: [2, 'dyn'],
  at: [2, 'dyn'],
  equal: [2, 'bool'],
  isNull: [1, 'bool'],
  holds: [2, 'bool'],
  search: [2, 'bool'],
} as const satisfies Partial<Record<keyof Evaluation, readonly [number, string]>>;

// The library has no types for what it gives to a macro.
interface Scope {
  getValue(name: typeof RUN): Evaluation;
}
interface Checker {
  check(node: ASTNode, scope: Scope): unknown;
  getType(name: string): unknown;
}
interface Evaluator {
  run(node: ASTNode, scope: Scope): unknown;
}
type Method = (this: Evaluation, first: unknown, second: unknown) => unknown;

function macroOf(method: Method, type: string, [first, second]: [ASTNode, ASTNode?]): object {
  return {
    async: false,
    typeCheck(checker: Checker, _macro: unknown, scope: Scope): unknown {
      checker.check(first, scope);
      if (second !== undefined) checker.check(second, scope);
      return checker.getType(type);
    },
    evaluate: (evaluator: Evaluator, _macro: unknown, scope: Scope): unknown =>
      method.call(scope.getValue(RUN), evaluator.run(first, scope), second && evaluator.run(second, scope)),
  };
}

export function registerMethods(environment: Environment, prototype: Evaluation): void {
  for (const [name, [count, type]] of Object.entries(METHODS)) {
    const method = Reflect.get(prototype, name) as Method;
    const signature = `${RUN}_${name}(${count === 1 ? 'ast' : 'ast, ast'}): ${type}`;
    environment.registerFunction(signature, ({ args }: { args: [ASTNode, ASTNode?] }) =>
      macroOf(method, type, args),
    );
  }
}
