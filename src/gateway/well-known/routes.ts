import type { OutgoingHttpHeaders } from 'node:http';
import express, { type Router } from 'express';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { authenticateAdmin } from '../auth/authenticate.ts';
import { METADATA_PATH } from '../auth/protected-resource.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError, JSON_HEADERS } from '../http-error.ts';
import { withExchange } from '../http/express-route.ts';
import { SUPPORTED_FILES, type WellKnownFiles } from './files.ts';

function notFound(files: WellKnownFiles, name: string): HttpError {
  const description = files.enabled ? SUPPORTED_FILES.get(name) : undefined;
  if (description === undefined) return new HttpError(404, 'Not found');
  if (name === 'security.txt') return new HttpError(404, 'security.txt not configured');
  return new HttpError(404, `${name} is not configured. This is a ${description} file.`);
}

function sendFile(exchange: Exchange, name: string, text: string): MaybePromise<void> {
  const cache = { 'cache-control': `public, max-age=${exchange.revision.wellKnown.cacheMaxAge}` };
  if (name === 'change-password') return exchange.send(302, { ...cache, location: text });

  const headers: OutgoingHttpHeaders = {
    ...cache,
    'content-type': 'text/plain; charset=utf-8',
    'x-content-type-options': 'nosniff',
  };
  if (name === 'robots.txt') headers['x-robots-tag'] = 'noindex, nofollow';
  return exchange.send(200, headers, text);
}

async function serveFile(exchange: Exchange, name: string): Promise<void> {
  const startedAt = performance.now();
  const files = exchange.revision.wellKnown;
  const text = files.enabled ? files.text(name) : undefined;
  if (text !== undefined) await sendFile(exchange, name, text);

  const label = text !== undefined || SUPPORTED_FILES.has(name) ? name : undefined;
  const status = text === undefined ? 'not_found' : 'found';
  exchange.replica.metrics.countFile(label, status, performance.now() - startedAt);
  if (text === undefined) throw notFound(files, name);
}

function hasUpstream({ revision }: Exchange, wanted: unknown): boolean {
  return revision.config.gateway.spec.upstreams?.some(({ name }) => name === wanted) ?? false;
}

/** Clients need it to sign in, so it is served even when the files are turned off. */
function serveResourceMetadata(exchange: Exchange): MaybePromise<void> {
  const suffix = exchange.path.slice(METADATA_PATH.length);
  const metadata = exchange.revision.resource.metadata(suffix, (name) => hasUpstream(exchange, name));
  if (metadata === undefined) throw new HttpError(404, 'Not found');
  const headers = { ...JSON_HEADERS, 'cache-control': 'public, max-age=300' };
  return exchange.send(200, headers, JSON.stringify(metadata));
}

async function serveStatus(exchange: Exchange): Promise<void> {
  await authenticateAdmin(exchange);
  const headers = { ...JSON_HEADERS, 'cache-control': 'no-store' };
  return exchange.send(200, headers, JSON.stringify(exchange.revision.wellKnown.status()));
}

function fileName(segments: string | string[] = []): string {
  return [segments].flat().filter(Boolean).join('/');
}

export function wellKnownRoutes(): Router {
  const serveNamed = withExchange((exchange, { server, name }) => {
    if (server !== undefined && !hasUpstream(exchange, server)) throw new HttpError(404, 'Server not found');
    return serveFile(exchange, fileName(name));
  });
  return express
    .Router({ caseSensitive: true })
    .get(`${METADATA_PATH}{/*endpoint}`, withExchange(serveResourceMetadata))
    .get(['/.well-known/*name', '/servers/:server/.well-known/*name'], serveNamed)
    .get(
      '/robots.txt',
      withExchange((exchange) => serveFile(exchange, 'robots.txt')),
    )
    .get(
      '/security.txt',
      withExchange((exchange) => serveFile(exchange, 'security.txt')),
    )
    .get('/admin/well-known', withExchange(serveStatus));
}
