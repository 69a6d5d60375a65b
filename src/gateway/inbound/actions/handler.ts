import { ACTION_NAME } from '../../../api/fields/module.ts';
import { serverIdOfModule, toolNameOf } from '../../../api/target-names.ts';
import { parseJson } from '../../../mcp/json.ts';
import { failure } from '../../../pipeline/middleware.ts';
import type { ActionResult } from '../../../pipeline/module.ts';
import type { PrePayload } from '../../../pipeline/post-hooks.ts';
import { httpStatusOf, wasTurnedAway } from '../../../plugins/modules/results.ts';
import { statusForTenant } from '../../../plugins/modules/status.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, rejected } from '../../call-error.ts';
import { Call, type CallOutcome, type UpstreamResult } from '../../call/call.ts';
import type { Exchange } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import { runCall } from '../../call/path.ts';
import type { ProtocolHandler, Served } from '../../call/protocol-handler.ts';
import type { Target } from '../../target.ts';
import { actionOfTool, asToolResult, callFromOutside, type ActionName } from '../../upstreams/actions.ts';
import { readJson } from '../json-body.ts';
import { checkedArguments, onlyTextOf, sendUncached, wordJsonError } from '../plain-json.ts';

/** `POST /plugin/ipc/{plugin}/{action}`, with Xcore's body and envelope. To rules and hooks it is a tool call. */
export const actionHandler: ProtocolHandler = {
  wordError: wordJsonError,

  async serve(exchange, path = '') {
    if (exchange.request.method !== 'POST') {
      return rejected(405, 'Use POST, with a body such as {"payload": {}}.', { allow: 'POST' });
    }
    const cut = path.lastIndexOf('/');
    const asked = { plugin: path.slice(0, Math.max(cut, 0)), action: path.slice(cut + 1) };
    const { revision, caller } = exchange;
    if (!ACTION_NAME.test(asked.action) || !revision.modules.isOffered(asked.plugin, caller.tenant)) {
      return sendNotFound(exchange, asked, 'There is no such module or action. See /plugin/ipc/status.');
    }

    const args = await readPayload(exchange);
    if (args instanceof CallError) return args;
    const target = targetOf(asked);
    return runCall(new ModuleCall(exchange, target), { name: target.name, args });
  },
};

export const statusHandler: ProtocolHandler = {
  wordError: wordJsonError,

  serve(exchange) {
    if (exchange.request.method !== 'GET') return rejected(405, 'Use GET.', { allow: 'GET' });
    const plugins = statusForTenant(exchange.revision.modules, exchange.caller.tenant);
    return sendUncached(exchange, { plugins, count: plugins.length });
  },
};

async function readPayload(exchange: Exchange): Promise<JsonObject | CallError> {
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  const { payload = {}, ...rest } = isJsonObject(body.value) ? body.value : { payload: null };
  if (isJsonObject(payload) && Object.keys(rest).length === 0) return checkedArguments(payload);
  return rejected(422, 'Send a JSON object whose only key is "payload", with an object under it.');
}

type ActionTarget = Target<'tool'> & { action: ActionName };

function targetOf(action: ActionName): ActionTarget {
  return { kind: 'tool', name: toolNameOf(action), serverId: serverIdOfModule(action.plugin), action };
}

const NO_SUCH_ACTION = rejected(404, 'A plugin sent the call on to a tool that is no action.');

class ModuleCall extends Call<'tool', ActionTarget, Served> {
  #result: ActionResult | undefined;
  /** The result as the post hooks were shown it. */
  #shown: JsonObject = {};

  reroute(name: string): ActionTarget | undefined {
    const action = actionOfTool(name);
    return action && ACTION_NAME.test(action.action) ? targetOf(action) : undefined;
  }

  override noSuchTarget(): CallError {
    return NO_SUCH_ACTION;
  }

  async send({ name, args }: PrePayload<'tool'>): Promise<UpstreamResult<'tool'>> {
    const { exchange, target, caller, upstreamTrace: trace, signal } = this;
    const call = callFromOutside(target.action, args, { caller, trace, signal });
    this.#result = await exchange.revision.modules.call(call);
    this.#shown = asToolResult(this.#result);
    return { outputs: [{ name, result: this.#shown }], unsent: wasTurnedAway(this.#result) };
  }

  reply(outcome: CallOutcome<'tool'>): Served {
    const { exchange, requested } = this;
    if (outcome === NO_SUCH_ACTION) return sendNotFound(exchange, requested.action, NO_SUCH_ACTION.message);
    if (outcome instanceof CallError) return outcome;
    if (this.#result === undefined) throw new Error('The call has neither a result nor an error.');
    const checked = this.modified ? readBack(outcome[0]?.result, this.#shown) : this.#result;
    return sendEnvelope(exchange, requested.action, this.#result, checked);
  }
}

/** The hooks saw the result twice, as text and as structured content. The text counts, unless they left it alone. */
function readBack(edited: unknown, shown: JsonObject): unknown {
  const text = onlyTextOf(edited);
  if (text === undefined) return { result: edited };
  if (text === onlyTextOf(shown) && isJsonObject(edited))
    return edited.structuredContent ?? shown.structuredContent;
  try {
    return parseJson(text, 'keepLast');
  } catch {
    // A mask in place of a number, or a cut, leaves text that is JSON no more.
    return { result: text };
  }
}

function sendNotFound(exchange: Exchange, asked: ActionName, message: string): Served {
  const result = failure('not_found', message);
  return sendEnvelope(exchange, asked, result, result);
}

function sendEnvelope(exchange: Exchange, asked: ActionName, made: ActionResult, checked: unknown): Served {
  const status = httpStatusOf(made);
  const result: JsonObject = {
    status: made.status,
    ...(isJsonObject(checked) ? checked : { result: checked }),
  };
  const wait = status === 429 &&
    Number.isInteger(made.retry_after) && { 'retry-after': String(made.retry_after) };
  const body = { status: result.status, ...asked, result, detail: status === 404 ? result.msg : undefined };
  return exchange.send(status, { ...JSON_HEADERS, ...wait }, JSON.stringify(body));
}
