import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { McpClient } from '../../../mcp/client/client.ts';
import { ConnectionError } from '../../../mcp/client/errors.ts';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';

/** The four lists of a server, each by the field of the result that holds it. */
export const LISTS = {
  tools: { method: 'tools/list', key: 'name', capability: 'tools', kind: 'tool' },
  prompts: { method: 'prompts/list', key: 'name', capability: 'prompts', kind: 'prompt' },
  resources: { method: 'resources/list', key: 'uri', capability: 'resources', kind: 'resource' },
  resourceTemplates: {
    method: 'resources/templates/list',
    key: 'uriTemplate',
    capability: 'resources',
    kind: 'resource',
  },
} as const;

export type ListName = keyof typeof LISTS;
export const LIST_NAMES = Object.keys(LISTS) as ListName[];

/** Definitions as the server gave them, by name or URI. */
export type Listing = ReadonlyMap<string, JsonObject>;

const MAX_PAGES = 1000;
const MAX_ITEMS = 50_000;

const page = z.object({ items: z.array(z.unknown()), nextCursor: z.string().nullish() });

/** Reads every page of a list. */
export async function drain(client: McpClient, list: ListName, signal: AbortSignal): Promise<Listing> {
  const { method, key } = LISTS[list];
  const found = new Map<string, JsonObject>();
  const cursors = new Set<string>();

  for (let params: JsonObject = {}; ;) {
    const { result, error } = await client.request(method, params, { signal });
    if (error?.code === ErrorCode.methodNotFound) return found;
    if (error) throw new ConnectionError(`The server answered ${method} with error ${error.code}.`);
    const parsed = page.safeParse({ items: result[list], nextCursor: result.nextCursor }).data;
    if (!parsed) throw new ConnectionError(`The server's answer to ${method} is not a list.`);

    for (const item of parsed.items.filter(isJsonObject)) {
      const name = item[key];
      if (typeof name === 'string' && !found.has(name)) found.set(name, item);
    }
    const cursor = parsed.nextCursor;
    if (found.size > MAX_ITEMS || cursors.size >= MAX_PAGES) {
      throw new ConnectionError(`The server's ${method} has over ${MAX_ITEMS} items or ${MAX_PAGES} pages.`);
    }
    // The empty text is a cursor too. One that comes again would lead round in a circle.
    if (typeof cursor !== 'string' || cursors.has(cursor)) return found;
    cursors.add(cursor);
    params = { cursor };
  }
}
