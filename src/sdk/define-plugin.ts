import type { Logger } from 'pino';
import type { z } from 'zod';
import type { HookName } from '../api/hooks.ts';
import type {
  HookHandler,
  HookHandlers,
  HookResult,
  PluginContext,
  PluginInstance,
} from '../pipeline/plugin.ts';
import type { JsonObject } from '../util/json.ts';

/** What the gateway, library or server gives a plugin. */
export interface PluginHost {
  /** The plugin's name in the chain. */
  name: string;
  /** Keep payloads and secrets out of it. */
  logger: Logger;
}

export interface PluginDefinition<Config = unknown> {
  name: string;
  description?: string;
  /** Checks the entry's `config` before the plugin starts. Without it, `create` gets that as written. */
  config?: z.ZodType<Config>;
  /** Called once for each entry that names this plugin. Keep the entry's state in its closure. */
  create(config: Config, host: PluginHost): PluginInstance | Promise<PluginInstance>;
}

/**
 * Declares a plugin. Its handlers are typed by their hook, and `config` by its schema.
 *
 * @example
 * export default definePlugin({
 *   name: 'lower-case',
 *   create: () => ({
 *     handlers: {
 *       tool_pre_invoke: (payload) => ({ modifiedPayload: { ...payload, name: payload.name.toLowerCase() } }),
 *     },
 *   }),
 * });
 */
export function definePlugin<Config = JsonObject>(
  definition: PluginDefinition<Config>,
): PluginDefinition<Config> {
  return definition;
}

/**
 * Binds one handler to several hooks.
 *
 * @example
 * handlers: { ...on(['tool_pre_invoke', 'prompt_pre_fetch'], ({ args }) => check(args)) }
 */
export function on<const Hook extends HookName>(
  hooks: readonly Hook[],
  handler: HookHandler<Hook>,
): HookHandlers {
  return Object.fromEntries(hooks.map((hook) => [hook, handler]));
}

type CustomAnswer<Payload> = HookResult<Payload> | undefined | void;

/**
 * Binds a handler to a hook of your own, which your program fires with `invokeHook`.
 *
 * @example
 * handlers: { ...onCustom<{ to: string }>('email_pre_send', ({ to }) => check(to)) }
 */
export function onCustom<Payload extends object = JsonObject>(
  hook: string,
  handler: (
    payload: Payload,
    context: PluginContext,
  ) => CustomAnswer<Payload> | Promise<CustomAnswer<Payload>>,
): HookHandlers {
  return { [hook]: handler };
}

export function isPluginDefinition(value: unknown): value is PluginDefinition {
  const { name, create } = (value ?? {}) as Partial<Record<keyof PluginDefinition, unknown>>;
  return typeof name === 'string' && typeof create === 'function';
}
