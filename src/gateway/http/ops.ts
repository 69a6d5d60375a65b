import { randomUUID } from 'node:crypto';
import express, { type Express } from 'express';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { Inspector } from '../inspection/inspector.ts';
import { inspectionRoutes } from '../inspection/routes.ts';

/** What the ops port tells of. */
export interface OpsSubject {
  logger: Logger;
  isReady(): boolean;
  status(): ReplicaStatus | Promise<ReplicaStatus>;
  metrics(): Promise<Registry>;
  inspector: Inspector;
}

/** The ops port. Outside /inspect it asks for no credential, so nothing there may hold a secret or a payload. */
export function opsApp(subject: OpsSubject): Express {
  const app = express().disable('x-powered-by');
  app.use((_request, response, next) => {
    response.set('x-request-id', randomUUID());
    next();
  });

  app.get('/healthz', (_request, response) => {
    response.type('text').send('ok\n');
  });
  app.get('/readyz', (_request, response) => {
    const ready = subject.isReady();
    response.status(ready ? 200 : 503);
    response.type('text').send(ready ? 'ok\n' : 'not ready\n');
  });
  app.get('/status', async (_request, response) => {
    response.json(await subject.status());
  });
  app.get('/metrics', async (_request, response) => {
    const registry = await subject.metrics();
    response.set('content-type', registry.contentType).end(await registry.metrics());
  });
  app.use(inspectionRoutes(subject.inspector, subject.logger));
  app.use((_request, response) => {
    response.status(404).json({ detail: 'This port has /healthz, /readyz, /metrics, /status and /inspect.' });
  });
  return app;
}
