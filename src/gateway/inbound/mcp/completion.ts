import { z } from 'zod';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { hasCode, type Outcome } from '../../upstreams/outbound.ts';
import { findEntry, findResource, unknown, unknownResource } from './calls.ts';
import { withParams } from './context.ts';
import { callersArguments, isReserved, RESERVED } from './extras.ts';
import { sendCall, type McpCall, type Operation } from './mcp-call.ts';

const request = z.object({
  ref: z.discriminatedUnion('type', [
    z.object({ type: z.literal('ref/prompt'), name: z.string() }),
    z.object({ type: z.literal('ref/resource'), uri: z.string() }),
  ]),
  argument: z.object({ name: z.string().refine((name) => !isReserved(name), RESERVED), value: z.string() }),
  context: z.object({ arguments: callersArguments.optional() }).optional(),
});

const NOTHING: Outcome = { result: { completion: { values: [] } } };

/** Typed text goes up and suggestions come down, so it runs the hooks of its prompt or resource. */
export const complete = withParams(request, async (context, { ref, argument, context: known }) => {
  const input = { ...known?.arguments, [argument.name]: argument.value };

  async function send(
    call: McpCall,
    ownRef: JsonObject,
    checked: JsonObject,
    params: JsonObject,
  ): Promise<Outcome> {
    const { [argument.name]: value = '', ...others } = checked;
    const sent = {
      ...params,
      ref: ownRef,
      argument: { name: argument.name, value },
      context: known && { arguments: others },
    };
    const outcome = await call.target.upstream?.send(context.method, sent, call);
    // The gateway declares completions for all of its upstreams.
    return !outcome || hasCode(outcome, ErrorCode.methodNotFound) ? NOTHING : outcome;
  }

  if (ref.type === 'ref/prompt') {
    const prompt = await findEntry(context, 'prompts', ref.name);
    if (!prompt) return unknown(context, 'prompt', ref.name);
    const operation: Operation = {
      purpose: 'lookup',
      find: () => undefined,
      send: (call, checked, params) => send(call, { ...ref, name: prompt.ownName }, checked, params),
    };
    return sendCall(context, operation, prompt, input);
  }

  const template = findResource(context, ref.uri);
  if (!template) return unknownResource(ref.uri);
  const operation: Operation = {
    purpose: 'lookup',
    find: findResource,
    send: (call, checked, params) => send(call, { ...ref, uri: call.target.name }, checked, params),
  };
  return sendCall(context, operation, template, input);
});
