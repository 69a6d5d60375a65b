import { pino, type Logger } from 'pino';
import type { JsonObject } from '../util/json.ts';
import type { RunningGateway } from '../gateway/server/server.ts';
import type { ActionResult } from '../pipeline/module.ts';
import type { OwnStep } from '../plugins/modules/custom-steps.ts';

export interface RunGatewayOptions {
  /** Files and folders of manifests, as for `hookgate run -f`. */
  manifests: readonly string[];
  /** Steps around each action. They run in this order, after those of the Gateway's spec. */
  middleware?: readonly OwnStep[];
  /** Which Gateway to serve, if the files have several. */
  gateway?: string;
  /** Default: 127.0.0.1. */
  host?: string;
  /** Default: a free one. */
  port?: number;
  /** Default: that of `hookgate run`. */
  stateFolder?: string;
  /** Default: warnings and errors, on stderr. */
  logger?: Logger;
}

export interface EmbeddedGateway {
  url: string;
  opsUrl: string;
  /** Calls an action in process, for whom you say. It passes the middleware, but no access rule and no hook. */
  call(
    plugin: string,
    action: string,
    payload?: JsonObject,
    on?: { tenant?: string; user?: string; signal?: AbortSignal },
  ): Promise<ActionResult>;
  close(): Promise<void>;
}

/**
 * Does what `hookgate run` does, inside your own program. It rejects if a manifest has an error, or a step
 * cannot be built.
 *
 * @example
 * const gateway = await runGateway({ manifests: ['shop'], middleware: [{ name: 'timing', factory }] });
 * await gateway.call('catalog', 'list', {}, { tenant: 'acme' });
 * await gateway.close();
 */
export async function runGateway(options: RunGatewayOptions): Promise<EmbeddedGateway> {
  // A program that only uses the PluginManager does not pay for loading a gateway.
  const { formatNotice } = await import('../compile/manifest-set.ts');
  const { runLocally } = await import('../local/run.ts');
  const { startGateway } = await import('../gateway/server/server.ts');
  const { defaultStateFolder } = await import('../local/state.ts');

  const { host = '127.0.0.1', port = 0, logger = pino({ level: 'warn' }, process.stderr) } = options;
  const stopping = new AbortController();
  const serving = Promise.withResolvers<RunningGateway>();
  let errors: string[] = [];
  const running = runLocally<RunningGateway>({
    paths: options.manifests,
    namespace: 'default',
    gatewayName: options.gateway,
    host,
    port,
    tlsPort: 0,
    opsPort: 0,
    stateFolder: options.stateFolder ?? defaultStateFolder(),
    start: (listening) => startGateway({ ...listening, middleware: options.middleware }),
    logger,
    report(notices) {
      errors = notices.filter(({ severity }) => severity === 'error').map(formatNotice);
      for (const notice of notices)
        logger[notice.severity === 'error' ? 'error' : 'warn'](formatNotice(notice));
    },
    onServing: serving.resolve,
    signal: stopping.signal,
  });
  running.then(() => serving.reject(new Error(errors.join('\n'))), serving.reject);

  const gateway = await serving.promise;
  return {
    url: gateway.url,
    opsUrl: gateway.opsUrl,
    call: (plugin, action, payload = {}, { tenant, user, signal } = {}) =>
      gateway.callAction({ plugin, action, payload, tenant, user, signal, depth: 1 }),
    async close() {
      stopping.abort();
      await running;
    },
  };
}
