import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { HookRequest } from '../../../cpex/plugin-wire.ts';
import type { Signal } from '../../../util/signal.ts';
import type { ServerReply } from '../../../mcp/client/channel.ts';
import { parseJson } from '../../../mcp/json.ts';
import { PluginError } from '../../../pipeline/plugin-error.ts';
import type { TraceHeaders } from '../../../pipeline/plugin.ts';
import { checked, invalidReply } from '../errors.ts';
import type { Transport } from '../transport.ts';

export const CLIENT_INFO = { name: 'hookgate', version: '1' };

/** Sends MCP requests to one server. */
export interface Requester {
  request(
    method: string,
    params: JsonObject,
    exchange: { signal: Signal; headers?: TraceHeaders },
  ): Promise<ServerReply>;
  close(): Promise<void>;
}

const MAX_TOOL_PAGES = 32;

const toolPage = z.object({
  tools: z.array(z.object({ name: z.string() })),
  nextCursor: z.string().nullish(),
});
const toolResult = z.compile(
  z.object({
    content: z.array(z.object({ type: z.string(), text: z.string().optional() })),
    isError: z.boolean().nullish(),
  }),
);

function parseBlock(text: string): unknown {
  try {
    return parseJson(text, 'refuse');
  } catch {
    throw invalidReply('a text block is not JSON, repeats a key, or is nested too deeply.');
  }
}

/** A server may spread its envelope over several blocks. The first verdict ends it. */
function envelopeOf(blocks: unknown[]): unknown {
  if (blocks.length === 1) return blocks[0];
  let envelope: JsonObject = {};
  for (const block of blocks.filter(isJsonObject)) {
    envelope = { ...envelope, ...block };
    if (envelope.result || envelope.error) break;
  }
  return envelope;
}

/** The arguments of the tool that is named after the hook. Its prompt payloads say `name` for `prompt_id`. */
function olderArguments({ plugin_name, payload, context }: HookRequest): JsonObject {
  const named = 'prompt_id' in payload ? { ...payload, name: payload.prompt_id } : payload;
  return { plugin_name, payload: named, context };
}

/** CPEX's tools on an MCP server: `invoke_hook`, or the older form with one tool for each hook. */
export function pluginTools(server: Requester): Transport {
  let hasInvokeHook: boolean | undefined;

  async function ask(
    method: string,
    params: JsonObject,
    signal: Signal,
    trace?: TraceHeaders,
  ): Promise<JsonObject> {
    const traced = trace ? { ...params, _meta: trace } : params;
    const { result, error } = await server.request(method, traced, { signal, headers: trace });
    if (result) return result;
    throw new PluginError('PLUGIN_ERROR', `The server refused ${method} with the error ${error.code}.`);
  }

  async function offersInvokeHook(signal: Signal): Promise<boolean> {
    let cursor: string | undefined;
    for (let pages = 0; pages < MAX_TOOL_PAGES; pages++) {
      const page = checked(toolPage, await ask('tools/list', { cursor }, signal));
      if (page.tools.some(({ name }) => name === 'invoke_hook')) return true;
      if (!page.nextCursor) return false;
      cursor = page.nextCursor;
    }
    throw invalidReply('its list of tools does not end.');
  }

  async function call(
    name: string,
    input: JsonObject,
    signal: Signal,
    trace?: TraceHeaders,
  ): Promise<unknown[]> {
    try {
      const { content, isError } = checked(
        toolResult,
        await ask('tools/call', { name, arguments: input }, signal, trace),
      );
      if (isError) throw new PluginError('PLUGIN_ERROR', `The server's tool ${name} is missing, or failed.`);
      return content.flatMap(({ type, text }) =>
        type === 'text' && text !== undefined ? [parseBlock(text)] : [],
      );
    } catch (error) {
      // The server may have been replaced by one of the other form.
      if (error instanceof PluginError) hasInvokeHook = undefined;
      throw error;
    }
  }

  return {
    async describe(name, signal) {
      hasInvokeHook ??= await offersInvokeHook(signal);
      const [entry = {}] = await call('get_plugin_config', { name }, signal);
      return entry;
    },
    async invoke(request, signal, trace) {
      hasInvokeHook ??= await offersInvokeHook(signal);
      const blocks = hasInvokeHook
        ? await call('invoke_hook', request, signal, trace)
        : await call(request.hook_type, olderArguments(request), signal, trace);
      return envelopeOf(blocks);
    },
    close: () => server.close(),
  };
}
