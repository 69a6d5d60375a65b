import type { JsonObject } from '../util/json.ts';
import type { MiddlewareFactory } from '../pipeline/middleware.ts';
import type { ModuleFactory, ModuleInstance } from '../pipeline/module.ts';

/**
 * Declares a module, for its types. Give the instance itself, or a `create` that makes one from the config.
 *
 * @example
 * export default defineModule({ handle: (action, payload, { tenant }) => ({ action, tenant }) });
 */
export function defineModule<Config = JsonObject>(factory: ModuleFactory<Config>): ModuleFactory<Config>;
export function defineModule(instance: ModuleInstance): ModuleInstance;
export function defineModule(definition: object): object {
  return definition;
}

/**
 * Declares a step around every action, for its types.
 *
 * @example
 * export default defineMiddleware((config) => (call, next) => next({ ...call, payload: { ...config, ...call.payload } }));
 */
export function defineMiddleware<Config = JsonObject>(
  factory: MiddlewareFactory<Config>,
): MiddlewareFactory<Config> {
  return factory;
}
