import { messageOf } from '../util/errors.ts';
import type { JsonObject } from '../util/json.ts';
import type { ActionResult, ModuleLog } from './module.ts';

/** One call of a module's action. The host fills in who it is from and for. */
export interface ActionCall {
  readonly plugin: string;
  /** For a call of an exported service, the method. */
  readonly action: string;
  readonly service?: string | undefined;
  readonly payload: JsonObject;
  readonly tenant: string | undefined;
  /** The plugin that calls, if one does. */
  readonly caller?: string | undefined;
  readonly user?: string | undefined;
  /** 1 for a call from outside, and 1 more for each module that it has passed through. */
  readonly depth: number;
  /** It stems from a shadow or a tried call, and no caller waits for it. */
  readonly rehearsal?: boolean | undefined;
  /** W3C trace context. */
  readonly trace?: Readonly<Record<string, string>> | undefined;
  /** Aborts when the caller has gone. */
  readonly signal?: AbortSignal | undefined;
}

export type Next = (call: ActionCall) => Promise<ActionResult>;

/** It may pass on a changed copy of the call, change the result, or answer without calling `next`. */
export type Middleware = (call: ActionCall, next: Next) => ActionResult | Promise<ActionResult>;

export interface MiddlewareHost {
  /** The name of the step. */
  name: string;
  logger: ModuleLog;
}

export type MiddlewareFactory<Config = JsonObject> = (
  config: Config,
  host: MiddlewareHost,
) => Middleware | Promise<Middleware>;

export function failure(code: string, msg: string, more?: JsonObject): ActionResult {
  return { status: 'error', code, msg, ...more };
}

/** Named factories, in the order in which their steps run. None can be replaced, moved or left out. */
export class MiddlewareRegistry {
  readonly #factories = new Map<string, () => Middleware | Promise<Middleware>>();

  register(name: string, factory: () => Middleware | Promise<Middleware>): this {
    if (this.#factories.has(name)) throw new Error(`There is a middleware "${name}" already. Rename yours.`);
    this.#factories.set(name, factory);
    return this;
  }

  get names(): string[] {
    return [...this.#factories.keys()];
  }

  /** Builds every step, and folds them around `last`. It rejects if one cannot be built. */
  async compile(last: Next): Promise<Next> {
    const steps: Middleware[] = [];
    for (const [name, factory] of this.#factories) {
      try {
        const step: unknown = await factory();
        if (typeof step !== 'function') throw new Error('Its factory has to return a function (call, next).');
        steps.push(step as Middleware);
      } catch (cause) {
        throw new Error(`Middleware ${name} cannot be built. ${messageOf(cause)}`, { cause });
      }
    }
    return steps.reduceRight<Next>((next, step) => (call) => Promise.resolve(step(call, next)), last);
  }
}
