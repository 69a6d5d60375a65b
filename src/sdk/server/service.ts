import type { Logger } from 'pino';
import type { JsonObject } from '../../util/json.ts';
import type { HookReply, HookRequest } from '../../cpex/plugin-wire.ts';
import type { Signal } from '../../util/signal.ts';
import { handlerOf } from '../../pipeline/link.ts';
import { withOriginalDigits, withPlainNumbers } from '../../pipeline/numbers.ts';
import { asPluginError, PluginError } from '../../pipeline/plugin-error.ts';
import type { PluginInstance } from '../../pipeline/plugin.ts';
import { checkedResult } from '../../pipeline/result-schema.ts';
import { contextFromWire, contextToWire, payloadFromWire, resultToWire } from './wire.ts';

/** Where it was thrown, without the message, which may quote a payload. */
function framesOf(thrown: unknown): string[] | undefined {
  if (!(thrown instanceof Error)) return undefined;
  const lines = (thrown.stack ?? '').split('\n').slice(thrown.message.split('\n').length);
  return lines.map((line) => line.trim()).filter((line) => line.startsWith('at '));
}

/** One plugin as CPEX's protocol offers it, on whichever transport. */
export class PluginService {
  /** How the plugin is described to callers: never with its config, and with no mode, as the caller applies that. */
  readonly entry: JsonObject;
  readonly name: string;
  readonly #instance: PluginInstance;
  readonly #logger: Logger;

  constructor(name: string, description: string | undefined, instance: PluginInstance, logger: Logger) {
    const hooks = Object.keys(instance.handlers).filter((hook) => handlerOf(instance, hook) !== undefined);
    if (hooks.length === 0) throw new Error(`The plugin ${name} has no handler. Give it at least one.`);
    this.entry = { name, description, kind: 'hookgate.sdk', hooks, mode: 'sequential', on_error: 'fail' };
    this.name = name;
    this.#instance = instance;
    this.#logger = logger;
  }

  describe(name: string): JsonObject | undefined {
    return name === this.name ? this.entry : undefined;
  }

  /** Never rejects: a failure is a reply with an `error`, and so is a result that cannot be encoded. */
  async invoke<Encoded>(
    request: HookRequest,
    signal: Signal,
    encode: (reply: HookReply) => Encoded,
  ): Promise<Encoded> {
    const { plugin_name, hook_type: hook, context } = request;
    try {
      return encode({ plugin_name, ...(await this.#run(request, signal)) });
    } catch (thrown) {
      const { code, message } = asPluginError(thrown);
      const call = { requestId: context.global_context.request_id, hook, code };
      if (!signal.aborted) this.#logger.error({ ...call, stack: framesOf(thrown) }, message);
      this.#logger.debug({ ...call, err: thrown }, 'The whole error, which may quote the payload.');
      const error = { plugin_name, code, message };
      return encode({ plugin_name, error });
    }
  }

  async #run(request: HookRequest, signal: Signal): Promise<HookReply> {
    const { hook_type: hook, payload } = request;
    if (request.plugin_name !== this.name) {
      throw new PluginError('PLUGIN_NOT_FOUND', `This server has only the plugin ${this.name}.`);
    }
    const handler = handlerOf(this.#instance, hook);
    if (handler === undefined)
      throw new PluginError('HOOK_NOT_FOUND', 'The plugin has no handler for this hook.');

    const context = contextFromWire(withPlainNumbers(request.context), signal);
    const result = checkedResult((await handler(payloadFromWire(hook, payload), context)) ?? {}, payload);
    if (result.modifiedExtensions !== undefined) {
      throw new PluginError('PLUGIN_INVALID_RESULT', 'modifiedExtensions works only in process.');
    }
    const stores = withOriginalDigits(contextToWire(context), request.context);
    return { result: resultToWire(hook, payload, result), context: stores };
  }
}
