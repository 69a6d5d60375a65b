import { randomBytes } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import { pino, type Logger } from 'pino';
import { z } from 'zod';
import {
  pipelineSettings,
  readVariable,
  resolvePipelineSettings,
  type Environment,
  type PipelineSettings,
} from '../api/fields/pipeline-settings.ts';
import { CALL_HOOKS } from '../api/hooks.ts';
import { customHooksOf, type CpexEntry } from '../cpex/config.ts';
import { Chain } from '../pipeline/chain.ts';
import type { PluginObserver } from '../pipeline/observer.ts';
import type { PayloadOf } from '../pipeline/payloads.ts';
import { healthOf, linkOf, type PlacedPlugin } from '../plugins/placed-plugin.ts';
import { RunningPlugin } from '../plugins/running-plugin.ts';
import { pluginLogger } from '../plugins/start.ts';
import { messageOf } from '../util/errors.ts';
import { parseOrExplain } from '../util/problems.ts';
import type { PluginDefinition } from '../sdk/define-plugin.ts';
import { openPlacementOf, startEntry, type LibraryHost } from './load-entry.ts';
import { readConfig } from './read-config.ts';
import { invokeHook, type CallContext, type InvokeContext, type InvokeResult } from '../sdk/invoke-hook.ts';

export interface ManagerOptions {
  /** Plugins of your own program, which a `kind` can name without a file. */
  plugins?: readonly PluginDefinition[];
  /** Each wins over its environment variable. */
  settings?: PipelineSettings;
  /** Default: `process.env`. */
  env?: Environment;
  /** Default: warnings and errors, on stderr. */
  logger?: Logger;
  observer?: PluginObserver;
  /** Keys the hashes that built-ins make. Give every process the same, and keep it secret. Default: random. */
  salt?: string;
}

export type ManagedPlugin = ReturnType<typeof healthOf>;

interface Loaded {
  chain: Chain;
  members: PlacedPlugin[];
  stop(): Promise<void>;
}

/**
 * Runs the plugins of a CPEX config in your own program, on the gateway's engine.
 *
 * @example
 * const manager = new PluginManager('plugins/config.yaml');
 * await manager.initialize();
 * const result = await manager.invokeHook('tool_pre_invoke', { name: 'search', args: {} }, { user: 'ann' });
 * await manager.shutdown();
 */
export class PluginManager {
  readonly #source: string | object;
  readonly #options: ManagerOptions;
  #loading: Promise<Loaded> | undefined;
  #loaded: Loaded | undefined;

  /** `config` is the path of a `config.yaml`, or what one holds. */
  constructor(config: string | object, options: ManagerOptions = {}) {
    this.#source = config;
    this.#options = options;
  }

  /** Reads the config and starts its plugins. A second call changes nothing. */
  async initialize(): Promise<void> {
    const loading = (this.#loading ??= load(this.#source, this.#options));
    try {
      const loaded = await loading;
      if (this.#loading === loading) this.#loaded = loaded;
    } catch (error) {
      if (this.#loading === loading) this.#loading = undefined;
      throw error;
    }
  }

  /** How each plugin is doing. */
  get plugins(): ManagedPlugin[] {
    return this.#ready().members.map(healthOf);
  }

  hasHooksFor(hook: string): boolean {
    return this.#ready().chain.uses(hook);
  }

  /**
   * Runs one hook. A block is a result, and a plugin's error with `on_error: fail` rejects with a `HookError`.
   * For a call's post hook, pass the `context` of its pre hook's result.
   */
  async invokeHook<Hook extends string>(
    hook: Hook,
    payload: PayloadOf<Hook>,
    context: InvokeContext | CallContext = {},
  ): Promise<InvokeResult<Hook>> {
    return invokeHook(this.#ready().chain, hook, payload, context);
  }

  /** Waits for the hooks in progress, those in the background too, then stops the plugins. */
  async shutdown(): Promise<void> {
    const loading = this.#loading;
    this.#loading = undefined;
    this.#loaded = undefined;
    const loaded = await loading?.catch(() => undefined);
    await loaded?.chain.holds.allReleased();
    await loaded?.stop();
  }

  #ready(): Loaded {
    if (this.#loaded === undefined)
      throw new Error('The PluginManager is not running. Await initialize() first.');
    return this.#loaded;
  }
}

async function load(source: string | object, options: ManagerOptions): Promise<Loaded> {
  const { env = process.env, observer } = options;
  const written = parseOrExplain(pipelineSettings, options.settings ?? {}, ['settings']);
  const settings = resolvePipelineSettings(written, env);
  const customHookPolicy = readVariable(env, 'PLUGINS_DEFAULT_HOOK_POLICY', z.enum(['allow', 'deny']));
  const logger = pluginLogger(options.logger ?? pino({ level: 'warn' }, process.stderr), settings);
  const config = await readConfig(source, env, logger);
  const host: LibraryHost = {
    settings,
    logger,
    env,
    salt: options.salt ?? randomBytes(32).toString('hex'),
    definitions: options.plugins ?? [],
    pluginDirs: config.plugin_dirs ?? [],
    bases: [...(typeof source === 'string' ? [dirname(resolve(source))] : []), process.cwd()],
  };

  const members = await Promise.all((config.plugins ?? []).map((entry) => memberOf(entry, host)));
  const chain = new Chain({ links: members.map(linkOf) }, { settings, logger, observer, customHookPolicy });
  const recompile = (): void => chain.recompile({ links: members.map(linkOf) });
  const stop = async (): Promise<void> => {
    await Promise.all(
      members.map(({ running }) => {
        running.listeners.delete(recompile);
        return running.stop(logger);
      }),
    );
  };
  for (const { running } of members) running.listeners.add(recompile);
  await Promise.all(members.flatMap(({ running }) => (running.joining ? [running.joining] : [])));

  const failed = members.map(healthOf).filter(({ state }) => state === 'unreachable');
  const problems = failed.map(({ name, message }) => `The plugin ${name} failed to load. ${message}`);
  if (problems.length > 0 && settings.failOnPluginError) {
    await stop();
    throw new Error(problems.join('\n'));
  }
  for (const problem of problems) logger.error(`${problem} Its on_error decides each call.`);
  return { chain, members, stop };
}

async function memberOf(entry: CpexEntry, host: LibraryHost): Promise<PlacedPlugin> {
  const { name } = entry;
  const placement = openPlacementOf(entry);
  if (!host.settings.enabled || placement.mode === 'disabled') {
    return {
      name,
      placement: { ...placement, mode: 'disabled' },
      running: new RunningPlugin({ handlers: {} }),
    };
  }
  try {
    return { name, placement, running: await startEntry(entry, host) };
  } catch (error) {
    // A custom hook may be a misspelt one that never fires, so the stand-in fails the call hooks too.
    const hooks = [...new Set([...(placement.hooks ?? []), ...(isSureOfHooks(entry) ? [] : CALL_HOOKS)])];
    return {
      name,
      placement: { ...placement, hooks },
      running: RunningPlugin.standIn(messageOf(error), hooks),
    };
  }
}

function isSureOfHooks(entry: CpexEntry): boolean {
  return Boolean(entry.hooks?.length) && customHooksOf(entry).length === 0;
}
