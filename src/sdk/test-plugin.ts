import { pino, type Logger } from 'pino';
import type { Capability, Mode, OnError } from '../api/fields/hooks.ts';
import { resolvePipelineSettings } from '../api/fields/pipeline-settings.ts';
import { cpexEntry, placementOf } from '../cpex/config.ts';
import { Chain } from '../pipeline/chain.ts';
import { withDefaults } from '../pipeline/link.ts';
import type { PayloadOf } from '../pipeline/payloads.ts';
import { PluginHealth } from '../pipeline/plugin-health.ts';
import { messageOf } from '../util/errors.ts';
import type { JsonObject } from '../util/json.ts';
import { parseOrExplain } from '../util/problems.ts';
import { createInstance, shutDown } from './create-instance.ts';
import type { PluginDefinition } from './define-plugin.ts';
import { invokeHook, type CallContext, type InvokeContext, type InvokeResult } from './invoke-hook.ts';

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
  invokeHook: <Hook extends string>(
    hook: Hook,
    payload: PayloadOf<Hook>,
    context?: InvokeContext | CallContext,
  ) => Promise<InvokeResult<Hook>>;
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
  { onError, timeoutSeconds, logger = pino({ level: 'warn' }, process.stderr), ...fields }: TestOptions = {},
): Promise<PluginUnderTest> {
  const { name } = definition;
  const written = { ...fields, name, kind: name, on_error: onError, timeout_seconds: timeoutSeconds };
  const entry = parseOrExplain(cpexEntry, written, []);
  const hooks = entry.hooks?.length ? entry.hooks : undefined;
  const host = { name, logger: logger.child({ plugin: name }) };
  const instance = await createInstance(definition, entry.config ?? {}, host, hooks).catch(
    (cause: unknown) => {
      throw new Error(`The plugin ${name} failed to load. ${messageOf(cause)}`, { cause });
    },
  );

  const placed = withDefaults({ ...placementOf(entry), hooks }, Object.keys(instance.handlers));
  const link = { name, instance, isolated: true, health: new PluginHealth(), ...placed };
  const chain = new Chain({ links: [link] }, { settings: resolvePipelineSettings(), logger });

  let stopped: Promise<void> | undefined;
  const shutdown = (): Promise<void> =>
    (stopped ??= chain.holds.allReleased().then(() => shutDown(instance, host.logger)));
  return {
    async invokeHook(hook, payload, context) {
      if (stopped !== undefined) throw new Error(`The plugin ${name} has been shut down.`);
      if (!chain.uses(hook)) throw new Error(`The plugin ${name} does not run on the hook ${hook}.`);
      return invokeHook(chain, hook, payload, context);
    },
    shutdown,
    [Symbol.asyncDispose]: shutdown,
  };
}
