import { Server as TcpServer } from 'node:net';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import type { CaseResult, TrialCall } from '../../api/policy/case.ts';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { failure, type ActionCall } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import { EmbeddedStore } from '../state/embedded-store.ts';
import { GatewayCore, type CoreOptions } from './core.ts';
import { httpServer, httpsServer, listen, urlOf } from './listener.ts';
import { opsListener } from './ops.ts';
import { HttpsPort } from './https-port.ts';
import { inspectorOf } from '../inspection/inspector.ts';
import type { WrittenSpec } from '../inspection/trial/destination.ts';
import { tryCall } from '../inspection/trial/trial.ts';

export interface GatewayOptions extends CoreOptions {
  /** Where the embedded store keeps its file. Default: it keeps everything in memory. */
  stateFolder?: string | undefined;
  /** 0 picks a free port. */
  port: number;
  opsPort: number;
  /** Opened only for a Gateway that has `tls`. Default: a free port. */
  tlsPort?: number;
}

/** A replica: this process alone, or a primary process and its workers. */
export interface ServingGateway {
  url: string;
  opsUrl: string;
  /** Set while the Gateway has `tls`. */
  tlsUrl(): string | undefined;
  /**
   * Resolves when the config is enforced. An entry that cannot be built is reported in `status`.
   * Access that `unreadable`, a newer config, takes away is refused until the next load.
   */
  load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void>;
  /** Says in `status` why the newest config could not be read. Undefined clears it. */
  reportConfigError(message: string | undefined): void;
  /** Says in `status` whether the API server is out of reach. */
  reportFollowsMountedCopy(follows: boolean): void;
  status(): ReplicaStatus;
  /** Stops listening, and lets the calls in flight finish. */
  close(): Promise<void>;
}

/** A replica in this process. */
export interface RunningGateway extends ServingGateway {
  /** Runs a policy case. Give `spec` if the loaded config leaves out some of the Gateway, such as its upstreams. */
  tryCall(trial: TrialCall, spec?: WrittenSpec): Promise<CaseResult>;
  /** For the program that holds the gateway. Like a module's call, it passes the middleware and no hooks. */
  callAction(call: ActionCall): Promise<ActionResult>;
}

/** Closes the listener alone, and resolves when its connections have ended. */
function stopAccepting(server: TcpServer): Promise<unknown> {
  return new Promise((resolve) => TcpServer.prototype.close.call(server, resolve));
}

/** Starts listening at once. Until the first `load`, it is not ready and refuses every call. */
export async function startGateway(options: GatewayOptions): Promise<RunningGateway> {
  const { host, port, opsPort, tlsPort = 0 } = options;
  const secure = new HttpsPort((identity) => listen(httpsServer(identity, core.serve), host, tlsPort));
  const store = new EmbeddedStore(options.stateFolder, options.logger);
  const core: GatewayCore = new GatewayCore(options, { store }, secure);
  const { replica } = core;
  const { revisions } = replica;

  const app = opsListener({
    logger: options.logger,
    isReady: () => core.status().ready,
    status: () => core.status(),
    metrics: () => core.metrics(),
    inspector: inspectorOf(replica),
  });
  const main = await listen(httpServer(core.serve), host, port);
  const ops = await listen(httpServer(app), host, opsPort).catch((error: unknown) => {
    main.close();
    throw error;
  });

  async function close(): Promise<void> {
    const servers = secure.server ? [main, secure.server] : [main];
    await core.drain(servers, Promise.all(servers.map(stopAccepting)));
    await store.close();
    ops.close().closeAllConnections();
  }

  let closing: Promise<void> | undefined;
  return {
    url: urlOf(main),
    opsUrl: urlOf(ops),
    tlsUrl: () => secure.server && urlOf(secure.server, 'https'),
    load: (config, unreadable) => revisions.load(config, unreadable),
    reportConfigError(message) {
      revisions.configError = message;
    },
    reportFollowsMountedCopy(follows) {
      revisions.followsMountedCopy = follows || undefined;
    },
    status: () => core.status(),
    async tryCall(trial, spec) {
      if (revisions.current === undefined) throw new Error('No config is loaded.');
      return tryCall(replica, revisions.current, trial, spec);
    },
    callAction: (call) =>
      revisions.current?.modules.call(call) ??
      Promise.resolve(failure('not_ready', 'There is no config yet.')),
    close: () => (closing ??= close()),
  };
}
