import express, { type Express } from 'express';
import { inspectionRoutes } from '../inspection/routes.ts';
import type { OpsSubject } from './ops-subject.ts';

/** Outside /inspect it asks for no credential, so nothing there may hold a secret or a payload. */
export function opsApp(subject: OpsSubject): Express {
  const app = express().disable('x-powered-by');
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
