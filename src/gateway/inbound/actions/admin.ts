import express, { type Router } from 'express';
import { z } from 'zod';
import { permissionsOf, statusOfAll } from '../../../plugins/modules/status.ts';
import { suggest } from '../../../util/problems.ts';
import { rejected, type CallError } from '../../call-error.ts';
import { authenticateAdmin } from '../../call/authenticate.ts';
import type { Exchange } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import type { Served } from '../../call/protocol-handler.ts';
import { withExchange } from '../express-route.ts';

const entryCount = z.coerce.number().int().min(1);

function sendJson(exchange: Exchange, body: object): Served {
  return exchange.send(200, { ...JSON_HEADERS, 'cache-control': 'no-store' }, JSON.stringify(body));
}

async function serveList(exchange: Exchange): Promise<CallError | undefined> {
  const refused = await authenticateAdmin(exchange);
  if (refused) return refused;
  const { modules } = exchange.revision;
  const plugins = statusOfAll(modules);
  return sendJson(exchange, { plugins, count: plugins.length, middleware: modules.middleware });
}

async function servePermissions(exchange: Exchange, name: string): Promise<CallError | undefined> {
  const refused = await authenticateAdmin(exchange);
  if (refused) return refused;
  const { modules } = exchange.revision;
  const query = new URLSearchParams(exchange.request.url?.slice(exchange.path.length));
  const limit = entryCount.safeParse(query.get('limit') ?? 100).data;
  if (limit === undefined) return rejected(400, 'limit has to be a whole number above 0.');

  const report = permissionsOf(modules, name, limit);
  if (report !== undefined) return sendJson(exchange, report);
  const others = [...modules.entries.keys()].filter((other) => other !== name);
  return rejected(
    404,
    `No module of that name is in force.${others.length > 0 ? ` ${suggest(name, others)}` : ''}`,
  );
}

export function moduleAdminRoutes(): Router {
  return express
    .Router({ caseSensitive: true })
    .get('/admin/modules', withExchange(serveList))
    .get(
      '/admin/modules/:name/permissions',
      withExchange((exchange, { name }) => servePermissions(exchange, String(name))),
    );
}
