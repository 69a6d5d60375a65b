import { createHmac, randomBytes } from 'node:crypto';
import { toNodeHandler } from '@modelcontextprotocol/node';
import { createMcpHandler, fromJsonSchema, McpServer } from '@modelcontextprotocol/server';
import { CAPABILITIES, failure, methodsOf, serveHttp } from './script.ts';
import type { Call, HttpOptions, Script, Wire } from './script.ts';

const KEY = randomBytes(16);

function signed(payload: string) {
  return `${payload}.${createHmac('sha256', KEY).update(payload).digest('hex')}`;
}

function answersIn(state: string | undefined) {
  if (state === undefined) return {};
  const payload = state.slice(0, state.lastIndexOf('.'));
  if (signed(payload) !== state) throw failure(-32602, 'The state was tampered with.');
  return JSON.parse(payload);
}

function callOf({ mcpReq }: Wire, changed: Call['changed']): Call {
  const answers = { ...answersIn(mcpReq.requestState()), ...mcpReq.inputResponses };
  const capabilities = mcpReq.envelope?.['io.modelcontextprotocol/clientCapabilities'] ?? {};
  const progressToken = mcpReq._meta?.progressToken;
  return {
    capabilities,
    signal: mcpReq.signal,
    changed,
    log: (data, level = 'info') => mcpReq.log(level, data),
    async progress(progress, total, message) {
      if (progressToken === undefined) return;
      await mcpReq.notify({
        method: 'notifications/progress',
        params: { progressToken, progress, total, message },
      });
    },
    async ask(inputRequests) {
      if (Object.keys(inputRequests).every((key) => key in answers)) return answers;
      throw { resultType: 'input_required', inputRequests, requestState: signed(JSON.stringify(answers)) };
    },
  };
}

/** The official SDK's server, speaking 2026-07-28 and nothing else. */
export async function startModernServer(script: Script, options?: HttpOptions) {
  const changed: Call['changed'] = async (list) => handler.notify[`${list}Changed`]();
  const handler = createMcpHandler(
    () => {
      const { instructions } = script;
      const mcp = new McpServer(
        { name: 'modern', version: '1' },
        { capabilities: CAPABILITIES, instructions },
      );
      // The SDK checks Mcp-Param headers only for tools that it knows of.
      for (const [name, { inputSchema }] of Object.entries(script.tools ?? {})) {
        const isMarked = JSON.stringify(inputSchema ?? {}).includes('x-mcp-header');
        if (isMarked)
          mcp.registerTool(name, { inputSchema: fromJsonSchema(inputSchema as Wire) }, () => ({
            content: [],
          }));
      }
      for (const [method, run] of Object.entries(methodsOf(script, -32602))) {
        mcp.server.setRequestHandler(method as Wire, async ({ params }: Wire, context: Wire) => {
          try {
            return await run(params, callOf(context, changed));
          } catch (thrown) {
            if (thrown instanceof Error) throw thrown;
            return thrown;
          }
        });
      }
      return mcp;
    },
    { legacy: 'reject' },
  );
  const handle = toNodeHandler(handler);
  const http = await serveHttp((request, response, { body }) => handle(request, response, body), options);

  return {
    ...http,
    changed,
    updated: async (uri: string) => handler.notify.resourceUpdated(uri),
    close: async () => {
      await http.close();
      await handler.close();
    },
  };
}
