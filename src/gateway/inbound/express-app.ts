import express, { type Request, type Response } from 'express';
import { CallError, rejected } from '../call-error.ts';
import type { Exchange } from '../call/exchange.ts';
import type { Served } from '../call/protocol-handler.ts';
import { moduleAdminRoutes } from './actions/admin.ts';
import { rememberExchange } from './express-route.ts';
import { wellKnownRoutes } from './well-known.ts';

/** Every route off the hot path. */
const router = express.Router({ caseSensitive: true }).use(wellKnownRoutes(), moduleAdminRoutes());

const NOT_FOUND = rejected(404, 'Not found');

export function serveWithExpress(exchange: Exchange): Served {
  const { request, response } = exchange;
  // The router would answer this by itself, past the hooks and with no request id.
  if (request.method === 'OPTIONS') return NOT_FOUND;
  rememberExchange(exchange);
  return new Promise((resolve, reject) => {
    void exchange.closed.then(() => resolve(undefined));
    router(request as Request, response as Response, (error?: unknown) => {
      if (error instanceof URIError) resolve(rejected(400, 'The path has a broken percent escape.'));
      else if (error instanceof Error) reject(error);
      else resolve(error instanceof CallError ? error : NOT_FOUND);
    });
  });
}
