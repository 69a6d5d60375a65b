import express, { type Express } from 'express';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { Inspector } from '../inspection/inspector.ts';
import { inspectionRoutes } from '../inspection/routes.ts';

/** Where the ops port gets its answers. */
export interface OpsSource {
  logger: Logger;
  isReady(): boolean;
  status(): ReplicaStatus | Promise<ReplicaStatus>;
  metrics(): Promise<Registry>;
  inspector: Inspector;
}

/** Outside /inspect it asks for no credential, so nothing there may hold a secret or a payload. */
export function opsApp(source: OpsSource): Express {
  const app = express().disable('x-powered-by');
  app.get('/status', async (_request, response) => {
    response.json(await source.status());
  });
  app.get('/metrics', async (_request, response) => {
    const registry = await source.metrics();
    response.set('content-type', registry.contentType).end(await registry.metrics());
  });
  app.use(inspectionRoutes(source.inspector, source.logger));
  app.use((_request, response) => {
    response.status(404).json({ detail: 'This port has /healthz, /readyz, /metrics, /status and /inspect.' });
  });
  return app;
}
