import { once } from 'node:events';
import express from 'express';
import type { Logger } from 'pino';
import { clusterSignIn } from '../console/cluster/sign-in.ts';
import { startConsole } from '../console/server.ts';
import type { KubeClient } from '../kube/client.ts';
import type { Credentials } from '../kube/credentials.ts';
import { LeaderElection } from '../kube/leader-election.ts';
import type { OperatorSettings } from './children/meta.ts';
import { Cluster } from './cluster/cluster.ts';
import { watchedBy } from './console.ts';
import { Controller } from './controller.ts';

/** How long a watch may be out of touch before the operator calls itself unready. */
const MAX_STALE_MS = 120_000;

export interface OperatorOptions {
  client: KubeClient;
  settings: OperatorSettings;
  /** Default: all. */
  namespaces: readonly string[] | undefined;
  opsPort: number;
  /** Default: none. The credentials only tell it where the API server is. */
  console?: { port: number; tlsFolder: string | undefined; credentials: Credentials } | undefined;
  logger: Logger;
  /** Another replica may be leading. Nothing more may be written, so this must end the process. */
  onLeadLost: () => void;
}

export interface RunningOperator {
  stop(): Promise<void>;
}

export async function startOperator(options: OperatorOptions): Promise<RunningOperator> {
  const { client, settings, namespaces, opsPort, logger, onLeadLost } = options;
  const cluster = new Cluster(client, namespaces, (err, { kind }) =>
    logger.warn({ err, kind }, 'a watch failed, and will be tried again'),
  );
  const controller = new Controller(cluster, settings, logger);
  const election = new LeaderElection(client, {
    lease: { namespace: settings.namespace, name: 'hookgate-operator' },
    onLost: onLeadLost,
    onError: (err) => logger.warn({ err }, 'could not reach the Lease'),
  });

  let isSynced = false;
  const { registry } = controller.metrics;
  const server = express()
    .disable('x-powered-by')
    .get('/healthz', (_request, response) => response.sendStatus(200))
    // A standby is ready too, or a rolling update would never end.
    .get('/readyz', (_request, response) => {
      const isInTouch = isSynced && cluster.reflectors.every(({ staleMs }) => staleMs < MAX_STALE_MS);
      response.sendStatus(isInTouch ? 200 : 503);
    })
    .get('/metrics', async (_request, response) =>
      response.type(registry.contentType).send(await registry.metrics()),
    )
    .listen(opsPort);
  await once(server, 'listening');

  const watched = watchedBy(cluster, () => isSynced);
  const webConsole =
    options.console &&
    (await startConsole({
      ...options.console,
      signIn: clusterSignIn(options.console.credentials, watched),
      logger,
    }));

  // A standby keeps its caches warm, and can start work the moment that it leads.
  async function leadWhenElected(): Promise<void> {
    for (const reflector of cluster.reflectors) reflector.start();
    await Promise.all(cluster.reflectors.map(({ synced }) => synced));
    isSynced = true;
    if (!(await election.acquire())) return;
    // A standby that was cut off would publish what it last saw, without the guardrails added since.
    await cluster.catchUp();
    logger.info({ identity: election.identity }, 'leading');
    controller.start();
  }
  void leadWhenElected();

  return {
    async stop() {
      webConsole?.close();
      await controller.stop();
      await election.release();
      await Promise.all(cluster.reflectors.map((reflector) => reflector.stop()));
      server.close();
      server.closeAllConnections();
    },
  };
}
