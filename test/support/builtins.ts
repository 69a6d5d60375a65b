import { pino } from 'pino';
import type { HookName } from '../../src/api/hooks.ts';
import type { GlobalContext, HookResult, PluginContext } from '../../src/pipeline/plugin.ts';
import type { Builtin, BuiltinHost } from '../../src/plugins/builtins/define.ts';

export function aContext(global: Partial<GlobalContext> = {}, attempt = 0): PluginContext {
  return {
    state: {},
    metadata: {},
    global: { requestId: 'request-1', state: {}, metadata: {}, ...global },
    attempt,
    signal: new AbortController().signal,
  };
}

/** Builds a built-in from a config as a user would write it. `call` gives `{}` for a silent pass. */
export async function startBuiltin<Config>(
  builtin: Builtin<Config>,
  config: unknown = {},
  host: Partial<BuiltinHost> = {},
) {
  const instance = await builtin.create(builtin.config.parse(config), {
    name: builtin.name,
    logger: pino({ enabled: false }),
    salt: 'test-salt',
    trusted: true,
    ...host,
  });

  return {
    async call(hook: HookName, payload: object, context = aContext()): Promise<HookResult> {
      const handler = instance.handlers[hook];
      if (!handler) throw new Error(`${builtin.name} has no handler for ${hook}.`);
      return (await handler(payload as never, context)) ?? {};
    },
    async shutdown() {
      await instance.shutdown?.();
    },
  };
}
