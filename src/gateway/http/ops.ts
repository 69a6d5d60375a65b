import { randomUUID } from 'node:crypto';
import express, { type Express } from 'express';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { inspectionRoutes } from '../inspection/routes.ts';
import type { Replica } from '../replica.ts';

/** The ops port. Outside /inspect it asks for no credential, so nothing there may hold a secret or a payload. */
export function opsApp(replica: Replica, status: () => ReplicaStatus): Express {
  const app = express().disable('x-powered-by');
  app.use((_request, response, next) => {
    response.set('x-request-id', randomUUID());
    next();
  });

  app.get('/healthz', (_request, response) => {
    response.type('text').send('ok\n');
  });
  app.get('/readyz', (_request, response) => {
    const { ready } = status();
    response.status(ready ? 200 : 503);
    response.type('text').send(ready ? 'ok\n' : 'not ready\n');
  });
  app.get('/status', (_request, response) => {
    response.json(status());
  });
  app.get('/metrics', async (_request, response) => {
    const text = await replica.metrics.scrape(status(), replica);
    response.set('content-type', replica.metrics.contentType).end(text);
  });
  app.use(inspectionRoutes(replica));
  app.use((_request, response) => {
    response.status(404).json({ detail: 'This port has /healthz, /readyz, /metrics, /status and /inspect.' });
  });
  return app;
}
