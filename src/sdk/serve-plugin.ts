import { once } from 'node:events';
import { pino, type Logger } from 'pino';
import type { Environment } from '../api/fields/pipeline-settings.ts';
import { ourLevel } from '../util/log-level.ts';
import { createInstance, shutDown } from './create-instance.ts';
import type { PluginDefinition } from './define-plugin.ts';
import type { Serving } from './server/protocol-server.ts';
import { serveNetwork } from './server/network.ts';
import type { ServeOptions } from './server/options.ts';
import { PluginService } from './server/service.ts';
import { addressOf, configOf, transportOf } from './server/settings.ts';
import { keepConsoleOffStdout, serveStdio } from './server/stdio.ts';

export interface PluginServer extends Serving, AsyncDisposable {
  /** Gives the calls in flight 20 s to end, and then shuts the plugin down. */
  close(): Promise<void>;
  /** Resolves once the server has closed, by `close` or by a signal. */
  closed: Promise<void>;
}

const STOP_SIGNALS = ['SIGTERM', 'SIGINT'] as const;

function stderrLogger(env: Environment): Logger {
  const wanted = ourLevel(env.LOG_LEVEL ?? '');
  // Other programs read LOG_LEVEL too, so an unknown level falls back to info.
  const level = wanted === 'silent' || Object.hasOwn(pino.levels.values, wanted) ? wanted : 'info';
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters },
    process.stderr,
  );
}

/** Returns a function that removes the listeners. */
function onStopRequest(signal: AbortSignal | undefined, stop: () => void): () => void {
  if (signal) {
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    return () => signal.removeEventListener('abort', stop);
  }
  for (const name of STOP_SIGNALS) process.on(name, stop);
  return () => STOP_SIGNALS.forEach((name) => process.off(name, stop));
}

/**
 * Serves a plugin to Hookgate or ContextForge. It resolves once it takes calls, and rejects if the config or
 * a setting is wrong.
 *
 * @example
 * await servePlugin(plugin, { transport: 'grpc', port: 50051 });
 */
export async function servePlugin(
  definition: PluginDefinition,
  options: ServeOptions = {},
): Promise<PluginServer> {
  const { env = process.env, name = definition.name } = options;
  const logger = (options.logger ?? stderrLogger(env)).child({ plugin: name });
  const transport = transportOf(options, env);
  const stopping = new AbortController();
  const stop = (): void => stopping.abort();

  let serve: (service: PluginService) => Serving | Promise<Serving>;
  if (transport === 'stdio') {
    keepConsoleOffStdout();
    serve = (service) => serveStdio(service, logger, stop);
  } else {
    const address = addressOf(transport, options, env);
    serve = (service) => serveNetwork(transport, address, service, logger);
  }

  const instance = await createInstance(definition, configOf(options, env), { name, logger });
  let serving: Serving;
  try {
    serving = await serve(new PluginService(name, definition.description, instance, logger));
  } catch (error) {
    await shutDown(instance, logger);
    throw error;
  }

  const stopRequested = once(stopping.signal, 'abort');
  const forgetStopRequests = onStopRequest(options.signal, stop);
  const closed = stopRequested.then(async () => {
    await serving.close();
    await shutDown(instance, logger);
    forgetStopRequests();
  });
  const close = (): Promise<void> => {
    stop();
    return closed;
  };
  logger.info({ transport, address: serving.address, healthPort: serving.healthPort }, 'serving');
  return { ...serving, close, closed, [Symbol.asyncDispose]: close };
}
