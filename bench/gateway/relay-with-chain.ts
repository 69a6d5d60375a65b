// The most that a gateway of these parts could do: the relay, calling the standard chain and nothing else.
// It has no authentication, routing, check of MCP, time limit, metric or record of decisions.
import { pino } from 'pino';
import type * as Hookgate from '../../src/index.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import { parsed, serveRelay } from './relaying.ts';

const { PluginManager }: typeof Hookgate = await import(import.meta.resolve('hookgate'));
const manager = new PluginManager({ plugins: STANDARD_CHAIN }, { logger: pino({ enabled: false }) });
await manager.initialize();
const caller = { requestId: 'request', user: 'ann', tenantId: 'acme' };

async function checkRequest(chunks: Buffer[]): Promise<string> {
  const message = parsed(chunks);
  const payload = { name: 'echo', args: message.params.arguments };
  const { modifiedPayload } = await manager.invokeHook('tool_pre_invoke', payload, caller);
  message.params.arguments = modifiedPayload?.args ?? payload.args;
  return JSON.stringify(message);
}

async function checkReply(chunks: Buffer[]): Promise<string> {
  const message = parsed(chunks);
  const payload = { name: 'echo', result: message.result };
  const { modifiedPayload } = await manager.invokeHook('tool_post_invoke', payload, caller);
  message.result = modifiedPayload?.result ?? payload.result;
  return JSON.stringify(message);
}

serveRelay(checkRequest, checkReply);
