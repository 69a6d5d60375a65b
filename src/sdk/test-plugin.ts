import type { Logger } from 'pino';
import type { Capability, Mode, OnError } from '../api/fields/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { PluginManager } from '../library/plugin-manager.ts';
import type { PluginDefinition } from '../library/define-plugin.ts';

/** Named as in a Plugin resource, and with the same defaults. */
export interface TestOptions {
  config?: JsonObject;
  hooks?: string[];
  mode?: Mode;
  onError?: OnError;
  capabilities?: Capability[];
  timeoutSeconds?: number;
  /** Gets what the plugin and the pipeline log. */
  logger?: Logger;
}

export interface PluginUnderTest extends AsyncDisposable {
  /** Rejects for a hook that the plugin does not run on, so that a test cannot pass without reaching it. */
  invokeHook: PluginManager['invokeHook'];
  shutdown(): Promise<void>;
}

/**
 * Starts a plugin alone in the gateway's pipeline. It rejects if the plugin refuses its config.
 *
 * @example
 * await using guard = await testPlugin(plugin, { config: { words: ['secret'] } });
 * const result = await guard.invokeHook('tool_pre_invoke', { name: 'send', args: { text: 'a secret' } });
 * assert.equal(result.violation?.code, 'WORD_BLOCKED');
 */
export async function testPlugin(
  definition: PluginDefinition,
  { onError, timeoutSeconds, logger, ...fields }: TestOptions = {},
): Promise<PluginUnderTest> {
  // It brings every built-in with it, which a server has no use for.
  const { PluginManager } = await import('../library/plugin-manager.ts');
  const { name } = definition;
  const entry = { ...fields, name, kind: name, on_error: onError, timeout_seconds: timeoutSeconds };
  const manager = new PluginManager(
    { plugins: [entry] },
    { plugins: [definition], env: {}, logger, settings: { failOnPluginError: true } },
  );
  await manager.initialize();

  const shutdown = (): Promise<void> => manager.shutdown();
  return {
    async invokeHook(hook, payload, context) {
      if (!manager.hasHooksFor(hook)) throw new Error(`The plugin ${name} does not run on the hook ${hook}.`);
      return manager.invokeHook(hook, payload, context);
    },
    shutdown,
    [Symbol.asyncDispose]: shutdown,
  };
}
