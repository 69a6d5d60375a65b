import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { HookHandlers, PluginContext } from '../../pipeline/plugin.ts';
import { serves } from './dependencies.ts';
import type { Recipient } from './session.ts';
import { RunnerFailure } from '../runner/runner.ts';

const object = z.custom<JsonObject>(isJsonObject);
const stores = z.object({ state: object, metadata: object });
const hookReply = stores.extend({ result: z.unknown().optional(), global: stores });

function asPluginError(error: unknown): never {
  if (!(error instanceof RunnerFailure)) throw error;
  throw new PluginError(error.code === 'timeout' ? 'PLUGIN_TIMEOUT' : 'PLUGIN_UNAVAILABLE', error.message);
}

async function runHook(
  module: Recipient,
  hook: string,
  payload: unknown,
  context: PluginContext,
  rehearsal: boolean,
): Promise<unknown> {
  const { state, metadata, global, extensions, attempt } = context;
  const { tenantId: tenant, user } = global;
  if (!serves(module, tenant))
    throw new PluginError('PLUGIN_UNAVAILABLE', 'The module serves another tenant.');

  const request = {
    type: 'hook',
    hook,
    payload,
    context: { state, metadata, global, extensions, attempt },
  } as const;
  const reply = await module.send({ tenant, user, depth: 1, rehearsal }, request).catch(asPluginError);
  if (reply.error !== undefined) throw new PluginError('PLUGIN_ERROR', 'The module threw an error.');

  const answer = hookReply.safeParse(reply.value).data;
  if (answer === undefined)
    throw new PluginError('PLUGIN_ERROR', 'The module replaced its state by what is no object.');
  context.state = answer.state;
  context.metadata = answer.metadata;
  Object.assign(global, answer.global);
  return answer.result;
}

/** A module's hooks as the chain calls them. The chain checks their results. */
export function handlersOf(module: Recipient, hooks: readonly string[], rehearsal: boolean): HookHandlers {
  return Object.fromEntries(
    hooks.map((hook) => [
      hook,
      (payload: unknown, context: PluginContext) => runHook(module, hook, payload, context, rehearsal),
    ]),
  );
}
