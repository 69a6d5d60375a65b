import type { OutgoingHttpHeaders } from 'node:http';
import { METADATA_PATH } from '../auth/protected-resource.ts';
import { rejected, type CallError } from '../call-error.ts';
import type { Exchange } from '../call/exchange.ts';
import { JSON_HEADERS } from '../call/headers.ts';
import type { Served } from '../call/protocol-handler.ts';
import { SUPPORTED_FILES, type WellKnownFiles } from '../config/well-known/files.ts';
import { NOT_FOUND } from './plain-json.ts';

function notFound(files: WellKnownFiles, name: string): CallError {
  const description = files.enabled ? SUPPORTED_FILES.get(name) : undefined;
  if (description === undefined) return NOT_FOUND;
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

export async function serveFile(exchange: Exchange, path: string): Promise<CallError | undefined> {
  const name = path.split('/').filter(Boolean).join('/');
  const startedAt = performance.now();
  const files = exchange.revision.wellKnown;
  const text = files.enabled ? files.text(name) : undefined;
  if (text !== undefined) await sendFile(exchange, name, text);

  const label = text !== undefined || SUPPORTED_FILES.has(name) ? name : undefined;
  const status = text === undefined ? 'not_found' : 'found';
  exchange.replica.metrics.countFile(label, status, performance.now() - startedAt);
  return text === undefined ? notFound(files, name) : undefined;
}

function hasUpstream({ revision }: Exchange, wanted: string): boolean {
  return revision.config.gateway.spec.upstreams?.some(({ name }) => name === wanted) ?? false;
}

/** Clients need it to sign in, so it is served even when the files are turned off. */
export function serveResourceMetadata(exchange: Exchange): Served {
  const suffix = exchange.path.slice(METADATA_PATH.length);
  const metadata = exchange.revision.resource.metadata(suffix, (name) => hasUpstream(exchange, name));
  if (metadata === undefined) return NOT_FOUND;
  const headers = { ...JSON_HEADERS, 'cache-control': 'public, max-age=300' };
  return exchange.send(200, headers, JSON.stringify(metadata));
}

export function serveUpstreamFile(exchange: Exchange, upstream: string, path: string): Served {
  return hasUpstream(exchange, upstream) ? serveFile(exchange, path) : rejected(404, 'Server not found');
}
