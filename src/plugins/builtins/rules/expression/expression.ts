import { ParseError, TypeError as CelTypeError, type ParseResult } from '@marcbachmann/cel-js';
import { LRUCache } from 'lru-cache';
import type { RE2JS } from 're2js';
import type { Budget } from './budget.ts';
import { environments } from './environments.ts';
import { EvaluationFailure, ExpressionError } from './errors.ts';
import { Evaluation, type Misfits, type Variables } from './evaluation.ts';
import { Instrumenter, type Reads } from './instrument.ts';
import { RUN } from './macros.ts';
import { WRONG_TYPE } from './values.ts';

/** `unknown` if the answer depends on a variable that is not known. A failure says why there can be none. */
export type Truth = boolean | 'unknown' | EvaluationFailure;

/** The library's own messages may quote a value. */
const LIBRARY_FAILURE = new EvaluationFailure(WRONG_TYPE);

function checked(parsed: ParseResult): ParseResult {
  const { error, type } = parsed.check();
  if (error !== undefined) throw error;
  if (type === 'bool' || type === 'dyn') return parsed;
  throw new ExpressionError(`It gives a value of type ${type}. Write a test that is true or false.`, 0);
}

/** A rule's `when`, ready to run. */
export class Expression {
  readonly reads: Reads;
  readonly #run: ParseResult;
  readonly #patterns: readonly RE2JS[];
  readonly #cost: number;

  constructor(source: string) {
    const { checking, running } = environments();
    const instrumenter = new Instrumenter();
    const instrumented = instrumenter.print(checked(checking.parse(source)).ast);
    this.#run = checked(running.parse(instrumented));
    this.#patterns = instrumenter.patterns;
    this.#cost = instrumenter.cost;
    this.reads = instrumenter.reads;
  }

  evaluate(variables: Variables, budget: Budget, misfits?: Misfits): Truth {
    const evaluation = new Evaluation(variables, budget, this.#patterns, misfits);
    try {
      budget.spend(this.#cost);
      const value: unknown = this.#run({ [RUN]: evaluation });
      return typeof value === 'boolean' ? value : LIBRARY_FAILURE;
    } catch (error) {
      if (evaluation.hasMetUnknown) return 'unknown';
      return error instanceof EvaluationFailure ? error : LIBRARY_FAILURE;
    }
  }
}

/** A config is checked, reviewed and built, and each tenant's override again. */
const compiled = new LRUCache<string, Expression>({
  max: 4096,
  memoMethod: (source) => new Expression(source),
});

/** Throws if `expressionProblem` has one to report. */
export function expressionOf(source: string): Expression {
  return compiled.memo(source);
}

function positionIn(source: string, offset: number): string {
  const lines = source.slice(0, offset).split('\n');
  return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
}

/** The first mistake in an expression, with its line and column. */
export function expressionProblem(source: string): string | undefined {
  try {
    expressionOf(source);
    return undefined;
  } catch (error) {
    const isLibrarys = error instanceof ParseError || error instanceof CelTypeError;
    if (!isLibrarys && !(error instanceof ExpressionError)) throw error;
    const [message, offset] = isLibrarys
      ? [error.summary, error.range?.start]
      : [error.message, error.offset];
    return `At ${positionIn(source, offset ?? 0)} of the expression: ${message.replace(/\.?$/, '.')}`;
  }
}
