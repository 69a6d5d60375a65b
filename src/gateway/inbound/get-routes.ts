// The routes that only read: well-known files, and /admin.
import { METADATA_PATH } from '../auth/protected-resource.ts';
import { rejected } from '../call-error.ts';
import { authenticateAdmin } from '../call/authenticate.ts';
import type { Exchange } from '../call/exchange.ts';
import type { ProtocolHandler, Served } from '../call/protocol-handler.ts';
import { serveModuleList, servePermissions } from './actions/admin.ts';
import { NOT_FOUND, sendUncached, wordJsonError } from './plain-json.ts';
import { serveFile, serveResourceMetadata, serveUpstreamFile } from './well-known.ts';

/** `captured` is what its pattern's groups matched, decoded. */
type RouteHandler = (exchange: Exchange, ...captured: string[]) => Served;

function forAdmins(handler: RouteHandler): RouteHandler {
  return async (exchange, ...captured) =>
    (await authenticateAdmin(exchange)) ?? handler(exchange, ...captured);
}

const ROUTES: readonly [RegExp, RouteHandler][] = [
  [new RegExp(`^${RegExp.escape(METADATA_PATH)}(/.*)?$`), serveResourceMetadata],
  [/^\/\.well-known\/(.+)$/, serveFile],
  [/^\/servers\/([^/]+)\/\.well-known\/(.+)$/, serveUpstreamFile],
  [/^\/(robots\.txt|security\.txt)\/?$/, serveFile],
  [
    /^\/admin\/well-known\/?$/,
    forAdmins((exchange) => sendUncached(exchange, exchange.revision.wellKnown.status())),
  ],
  [/^\/admin\/modules\/?$/, forAdmins(serveModuleList)],
  [/^\/admin\/modules\/([^/]+)\/permissions\/?$/, forAdmins(servePermissions)],
];

/** It is public, since /admin checks credentials by itself. */
export const getRoutesHandler: ProtocolHandler = {
  wordError: wordJsonError,
  isPublic: true,

  serve(exchange) {
    const { path, request } = exchange;
    const isRead = request.method === 'GET' || request.method === 'HEAD';
    for (const [pattern, handler] of ROUTES) {
      const match = pattern.exec(path);
      if (match === null) continue;
      const captured = decoded(match.slice(1));
      if (captured === undefined) return rejected(400, 'The path has a broken percent escape.');
      return isRead ? handler(exchange, ...captured) : NOT_FOUND;
    }
    return NOT_FOUND;
  },
};

function decoded(parts: (string | undefined)[]): string[] | undefined {
  try {
    return parts.map((part) => decodeURIComponent(part ?? ''));
  } catch {
    return undefined;
  }
}
