import type { Logger } from 'pino';
import type { Placement } from '../api/fields/hooks.ts';
import { CALL_HOOKS, HOOK_NAMES } from '../api/hooks.ts';
import { PluginError } from '../pipeline/plugin-error.ts';
import { PluginHealth } from '../pipeline/plugin-health.ts';
import type { PluginInstance, RemotePlugin } from '../pipeline/plugin.ts';

interface RunningOptions {
  /** The hooks to run on if none are written. Default: all that it has a handler for. */
  defaultHooks?: readonly string[];
  builtin?: string;
  isolated?: boolean;
  /** Calls can reach it even if it has no hooks. */
  servesActions?: boolean;
  /** Starts a second instance for trial calls, so that they do not count against a limit. */
  startCopy?: () => Promise<PluginInstance>;
  /** Why it could not be built, if it is a stand-in. */
  fault?: string;
}

/** A plugin instance, and what must last as long as it does. Several revisions may share one. */
export class RunningPlugin {
  readonly instance: PluginInstance;
  readonly options: RunningOptions;
  readonly health = new PluginHealth();
  /** Called when `entry` changes, so that each chain that uses the plugin is recompiled. */
  readonly listeners = new Set<() => void>();
  /** Set if it runs in a plugin server. */
  remote: RemotePlugin | undefined;
  /** The hooks, mode and conditions that its server lists for it, once they are known. */
  entry: Placement | undefined;
  /** Set until the first attempt to reach its server has ended. */
  joining: Promise<void> | undefined;

  constructor(instance: PluginInstance, options: RunningOptions = {}) {
    this.instance = instance;
    this.options = options;
  }

  /** Errors on every call, so that `onError` decides what the absence of the real plugin means. */
  static standIn(
    fault: string,
    defaultHooks: readonly string[] = CALL_HOOKS,
    builtin?: string,
  ): RunningPlugin {
    return new RunningPlugin(failingInstance(fault, defaultHooks), { defaultHooks, builtin, fault });
  }

  static async connect(connect: (onChange: () => void) => Promise<RemotePlugin>): Promise<RunningPlugin> {
    let running: RunningPlugin | undefined;
    const remote = await connect(() => running && running.#readEntry());
    const connected = new RunningPlugin(remote);
    running = connected;
    const joined = (): void => {
      connected.joining = undefined;
      connected.#readEntry(true);
    };
    connected.remote = remote;
    connected.joining = remote.firstContact.then(joined, joined);
    return connected;
  }

  async stop(logger: Logger): Promise<void> {
    try {
      await this.instance.shutdown?.();
    } catch (error) {
      logger.warn(
        { error: error instanceof Error ? error.name : undefined },
        'A plugin failed to shut down.',
      );
    }
  }

  #readEntry(hasJoined = false): void {
    const entry = this.remote?.remoteState().entry ?? this.entry;
    if (entry === this.entry && !hasJoined) return;
    this.entry = entry;
    for (const recompile of this.listeners) recompile();
  }
}

export function failingInstance(reason: string, moreHooks: readonly string[] = []): PluginInstance {
  const fail = (): never => {
    throw new PluginError('PLUGIN_UNAVAILABLE', reason);
  };
  return { handlers: Object.fromEntries([...HOOK_NAMES, ...moreHooks].map((hook) => [hook, fail])) };
}
