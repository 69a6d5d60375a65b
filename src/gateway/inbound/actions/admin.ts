import { z } from 'zod';
import { permissionsOf, statusOfAll } from '../../../plugins/modules/status.ts';
import { suggest } from '../../../util/problems.ts';
import { rejected } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { Served } from '../../call/protocol-handler.ts';
import { sendUncached } from '../plain-json.ts';

const entryCount = z.coerce.number().int().min(1);

export function serveModuleList(exchange: Exchange): Served {
  const { modules } = exchange.revision;
  const plugins = statusOfAll(modules);
  return sendUncached(exchange, { plugins, count: plugins.length, middleware: modules.middleware });
}

export function servePermissions(exchange: Exchange, name: string): Served {
  const { modules } = exchange.revision;
  const query = new URLSearchParams(exchange.request.url?.slice(exchange.path.length));
  const limit = entryCount.safeParse(query.get('limit') ?? 100).data;
  if (limit === undefined) return rejected(400, 'limit has to be a whole number above 0.');

  const report = permissionsOf(modules, name, limit);
  if (report !== undefined) return sendUncached(exchange, report);
  const others = [...modules.entries.keys()].filter((other) => other !== name);
  return rejected(
    404,
    `No module of that name is in force.${others.length > 0 ? ` ${suggest(name, others)}` : ''}`,
  );
}
