import type { OutgoingHttpHeaders } from 'node:http';
import express, { type Router } from 'express';
import { METADATA_PATH } from '../auth/protected-resource.ts';
import { rejected, type CallError } from '../call-error.ts';
import { authenticateAdmin } from '../call/authenticate.ts';
import type { Exchange } from '../call/exchange.ts';
import { JSON_HEADERS } from '../call/headers.ts';
import type { Served } from '../call/protocol-handler.ts';
import { SUPPORTED_FILES, type WellKnownFiles } from '../config/well-known/files.ts';
import { withExchange } from './express-route.ts';

function notFound(files: WellKnownFiles, name: string): CallError {
  const description = files.enabled ? SUPPORTED_FILES.get(name) : undefined;
  if (description === undefined) return rejected(404, 'Not found');
  if (name === 'security.txt') return rejected(404, 'security.txt not configured');
  return rejected(404, `${name} is not configured. This is a ${description} file.`);
}

function sendFile(exchange: Exchange, name: string, text: string): Served {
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

async function serveFile(exchange: Exchange, name: string): Promise<CallError | undefined> {
  const startedAt = performance.now();
  const files = exchange.revision.wellKnown;
  const text = files.enabled ? files.text(name) : undefined;
  if (text !== undefined) await sendFile(exchange, name, text);

  const label = text !== undefined || SUPPORTED_FILES.has(name) ? name : undefined;
  const status = text === undefined ? 'not_found' : 'found';
  exchange.replica.metrics.countFile(label, status, performance.now() - startedAt);
  return text === undefined ? notFound(files, name) : undefined;
}

function hasUpstream({ revision }: Exchange, wanted: unknown): boolean {
  return revision.config.gateway.spec.upstreams?.some(({ name }) => name === wanted) ?? false;
}

/** Clients need it to sign in, so it is served even when the files are turned off. */
function serveResourceMetadata(exchange: Exchange): Served {
  const suffix = exchange.path.slice(METADATA_PATH.length);
  const metadata = exchange.revision.resource.metadata(suffix, (name) => hasUpstream(exchange, name));
  if (metadata === undefined) return rejected(404, 'Not found');
  const headers = { ...JSON_HEADERS, 'cache-control': 'public, max-age=300' };
  return exchange.send(200, headers, JSON.stringify(metadata));
}

async function serveStatus(exchange: Exchange): Promise<CallError | undefined> {
  const refused = await authenticateAdmin(exchange);
  if (refused) return refused;
  const headers = { ...JSON_HEADERS, 'cache-control': 'no-store' };
  return exchange.send(200, headers, JSON.stringify(exchange.revision.wellKnown.status()));
}

function fileName(segments: string | string[] = []): string {
  return [segments].flat().filter(Boolean).join('/');
}

export function wellKnownRoutes(): Router {
  const serveNamed = withExchange((exchange, { server, name }) => {
    if (server !== undefined && !hasUpstream(exchange, server)) return rejected(404, 'Server not found');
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
