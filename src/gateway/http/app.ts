import express, { type Request, type Response } from 'express';
import { moduleAdminRoutes } from '../actions/admin.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError } from '../http-error.ts';
import { wellKnownRoutes } from '../well-known/routes.ts';
import { rememberExchange } from './express-route.ts';

/** Every route off the hot path. */
const router = express.Router({ caseSensitive: true }).use(wellKnownRoutes(), moduleAdminRoutes());

function failureOf(error: unknown): Error {
  if (error instanceof URIError) return new HttpError(400, 'The path has a broken percent escape.');
  return error instanceof Error ? error : new HttpError(404, 'Not found');
}

export function serveWithExpress(exchange: Exchange): Promise<void> {
  const { request, response } = exchange;
  // The router would answer this by itself, past the hooks and with no request id.
  if (request.method === 'OPTIONS') throw new HttpError(404, 'Not found');
  rememberExchange(exchange);
  return new Promise((resolve, reject) => {
    void exchange.closed.then(resolve);
    router(request as Request, response as Response, (error?: unknown) => reject(failureOf(error)));
  });
}
