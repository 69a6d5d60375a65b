import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { ErrorCode } from '../../mcp/jsonrpc.ts';
import type { Target } from '../upstreams/catalogue.ts';
import type { Outcome, Relay } from '../upstreams/relay.ts';
import { findEntry, findResource, unknown, unknownResource } from './calls.ts';
import { withParams } from './context.ts';
import { callersArguments, isReserved, RESERVED } from './extras.ts';
import { guardedSend } from './guarded-send.ts';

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
    target: Target,
    ownRef: JsonObject,
    checked: JsonObject,
    params: JsonObject,
    relay: Relay,
  ): Promise<Outcome> {
    const { [argument.name]: value = '', ...others } = checked;
    const sent = {
      ...params,
      ref: ownRef,
      argument: { name: argument.name, value },
      context: known && { arguments: others },
    };
    const outcome = await target.upstream?.send(context.method, sent, relay);
    // The gateway declares completions for all of its upstreams.
    return !outcome || outcome.error?.code === ErrorCode.methodNotFound ? NOTHING : outcome;
  }

  if (ref.type === 'ref/prompt') {
    const prompt = await findEntry(context, 'prompts', ref.name);
    if (!prompt) return unknown(context, 'prompt', ref.name);
    return guardedSend(context, {
      kind: 'prompt',
      target: prompt,
      input,
      isAside: true,
      find: () => undefined,
      send: (checked, relay) =>
        send(prompt, { ...ref, name: prompt.ownName }, checked.input, checked.params, relay),
    });
  }

  const template = findResource(context, ref.uri);
  if (!template) return unknownResource(ref.uri);
  return guardedSend(context, {
    kind: 'resource',
    target: template,
    input,
    isAside: true,
    find: (uri) => findResource(context, uri),
    send: ({ target, ...checked }, relay) =>
      send(target, { ...ref, uri: target.name }, checked.input, checked.params, relay),
  });
});
