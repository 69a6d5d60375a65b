import type { Logger } from 'pino';
import type { PluginEntry } from '../api/config.ts';
import type { Environment, ResolvedPipelineSettings } from '../api/fields/pipeline-settings.ts';
import type { PluginInstance } from '../pipeline/plugin.ts';
import type { JsonObject } from '../util/json.ts';
import { parseOrExplain } from '../util/problems.ts';
import type { Builtin, BuiltinHost } from './builtins/define.ts';
import type { ExternalOptions } from './external/options.ts';
import { RunningPlugin } from './running-plugin.ts';

/** What the process that runs plugins gives to all of them. */
export interface Host {
  settings: ResolvedPipelineSettings;
  logger: Logger;
  env: Environment;
  modules?: { runningOf(entry: PluginEntry): RunningPlugin } | undefined;
}

export function pluginLogger(
  parent: Logger,
  { logLevel }: Pick<ResolvedPipelineSettings, 'logLevel'>,
): Logger {
  return logLevel === undefined ? parent : parent.child({}, { level: logLevel });
}

export async function startBuiltin(
  builtin: Builtin,
  config: JsonObject,
  host: BuiltinHost,
): Promise<RunningPlugin> {
  const start = async (written: JsonObject): Promise<PluginInstance> =>
    builtin.create(parseOrExplain(builtin.config, written, ['config']), host);
  const { configApart } = builtin;
  const startCopy = configApart && (() => start(configApart(config)));
  return new RunningPlugin(await start(config), {
    builtin: builtin.name,
    defaultHooks: builtin.hooks,
    startCopy,
  });
}

export function poolOf(settings: ResolvedPipelineSettings): ExternalOptions['pool'] {
  const { connectTimeoutSeconds, maxConnections, keepAliveSeconds } = settings;
  return { connectTimeoutSeconds, maxConnections, keepAliveSeconds };
}

export async function startExternal(options: ExternalOptions): Promise<RunningPlugin> {
  const { connectExternal } = await import('./external/connect.ts');
  return RunningPlugin.connect((onChange) => connectExternal({ ...options, onChange }));
}
