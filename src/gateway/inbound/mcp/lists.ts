import { z } from 'zod';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { invalid } from '../../call-error.ts';
import { listFilter } from '../../call/authorize.ts';
import { isAvailable, isOffered, type Entry } from '../../upstreams/catalogue.ts';
import { LISTS, type ListName } from '../../upstreams/mcp/listing.ts';
import {
  catalogueOf,
  sharedStateOf,
  withParams,
  type Handler,
  type McpHttpContext,
  type McpRequestContext,
} from './context.ts';
import { toolForLegacy } from './legacy-output.ts';
import { withLooseSchema } from './masked.ts';

const PAGE_SIZE = 1000;
const CURSOR_LIFETIME_MS = 24 * 3_600_000;

export async function visibleEntries(http: McpHttpContext, list: ListName): Promise<Entry[]> {
  const isAllowed = await listFilter(http.exchange, LISTS[list].kind);
  const { revision, caller, request } = http.exchange;
  const entries = [...catalogueOf(http).lists[list].values()];
  return entries.filter(
    (entry) =>
      isAvailable(entry) &&
      isOffered(entry, caller.tenant) &&
      isAllowed(entry.name, entry.serverId) &&
      !revision.plugins.chain.alwaysDenies(entry, caller, request.headers['content-type']),
  );
}

export function nameAt({ serverName }: McpHttpContext, entry: Entry): string {
  return serverName === undefined ? entry.name : entry.ownName;
}

export function listHandler(list: ListName): Handler {
  return withParams(z.object({ cursor: z.string().nullish() }), async (context, { cursor }) => {
    const { sealer } = sharedStateOf(context);
    const binding = ['cursor', list, context.client.sender.principal];
    const after = cursor ? sealer.open(binding, cursor, z.string()) : '';
    if (after === undefined) {
      return invalid(ErrorCode.invalidParams, 'This cursor is not valid. Start the list again without one.');
    }

    const { page, last } = pageOf(await visibleEntries(context, list), after);
    const nextCursor = last === undefined ? undefined : sealer.seal(binding, last, CURSOR_LIFETIME_MS);
    return { result: { [list]: page.map((entry) => present(context, list, entry)), nextCursor } };
  });
}

/** One page keeps the servers' own order. Several are sorted, so that any replica can go on from a name. */
function pageOf(entries: Entry[], after: string): { page: Entry[]; last?: string } {
  if (after === '' && entries.length <= PAGE_SIZE) return { page: entries };
  const rest = entries.filter(({ name }) => name > after).sort((a, b) => (a.name < b.name ? -1 : 1));
  return {
    page: rest.slice(0, PAGE_SIZE),
    last: rest.length > PAGE_SIZE ? rest[PAGE_SIZE - 1]?.name : undefined,
  };
}

function present(context: McpRequestContext, list: ListName, entry: Entry): JsonObject {
  const named = {
    ...withLooseSchema(context.exchange, entry.definition),
    [LISTS[list].key]: nameAt(context, entry),
  };
  return list === 'tools' && context.client.era === 'legacy' ? toolForLegacy(named) : named;
}
