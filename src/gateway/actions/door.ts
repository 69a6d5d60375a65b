import { ACTION_NAME } from '../../api/fields/module.ts';
import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { parseJson } from '../../mcp/json.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import type { PrePayload } from '../../pipeline/guard.ts';
import { failure } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import { httpStatusOf, turnAway, wasTurnedAway } from '../../plugins/modules/results.ts';
import { statusForTenant } from '../../plugins/modules/status.ts';
import { callThrough, type Attempted, type TraceHeaders } from '../call-path.ts';
import type { Door } from '../door.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError, JSON_HEADERS } from '../http-error.ts';
import { checkArgumentNames, onlyTextOf, readJsonBody } from '../http/tool-bodies.ts';
import {
  actionOfTool,
  asToolResult,
  callFromOutside,
  serverIdOfModule,
  toolNameOf,
  type ActionName,
} from './tools.ts';

interface Outcome {
  result: ActionResult;
  /** The result as the post hooks were shown it. */
  shown: JsonObject;
}

/** `POST /plugin/ipc/{plugin}/{action}`, with Xcore's body and envelope. To rules and hooks it is a tool call. */
export const actionDoor: Door = {
  errorFormat: 'detail',

  async serve(exchange, path = '') {
    if (exchange.request.method !== 'POST') {
      throw new HttpError(405, 'Use POST, with a body such as {"payload": {}}.', { allow: 'POST' });
    }
    const cut = path.lastIndexOf('/');
    const asked = { plugin: path.slice(0, Math.max(cut, 0)), action: path.slice(cut + 1) };
    if (
      !ACTION_NAME.test(asked.action) ||
      !exchange.revision.modules.isOffered(asked.plugin, exchange.caller.tenant)
    ) {
      const result = failure('not_found', 'There is no such module or action. See /plugin/ipc/status.');
      return sendEnvelope(exchange, asked, result, result);
    }

    const checked = await callThrough(
      exchange,
      {
        kind: 'tool',
        request: { name: toolNameOf(asked), args: await readPayload(exchange) },
        serverId: serverIdOfModule(asked.plugin),
        reroute: (name) => {
          const other = actionOfTool(name);
          return other && { serverId: serverIdOfModule(other.plugin) };
        },
        signal: exchange.signal,
      },
      (request, trace) => perform(exchange, request, trace),
    );
    if (checked.refused) return exchange.sendError(checked.refused);
    const { result, shown } = checked.value;
    return sendEnvelope(
      exchange,
      asked,
      result,
      checked.modified ? readBack(checked.outputs[0]?.result, shown) : result,
    );
  },
};

export const statusDoor: Door = {
  errorFormat: 'detail',

  serve(exchange) {
    if (exchange.request.method !== 'GET') throw new HttpError(405, 'Use GET.', { allow: 'GET' });
    const plugins = statusForTenant(exchange.revision.modules, exchange.caller.tenant);
    const headers = { ...JSON_HEADERS, 'cache-control': 'no-store' };
    return exchange.send(200, headers, JSON.stringify({ plugins, count: plugins.length }));
  },
};

async function readPayload(exchange: Exchange): Promise<JsonObject> {
  const body = await readJsonBody(exchange);
  const { payload = {}, ...rest } = isJsonObject(body) ? body : { payload: null };
  if (!isJsonObject(payload) || Object.keys(rest).length > 0) {
    throw new HttpError(422, 'Send a JSON object whose only key is "payload", with an object under it.');
  }
  return checkArgumentNames(payload);
}

async function perform(
  { revision, caller, signal }: Exchange,
  { name, args: payload }: PrePayload<'tool'>,
  trace: TraceHeaders | undefined,
): Promise<Attempted<'tool', Outcome>> {
  const target = actionOfTool(name);
  const result =
    target === undefined || !ACTION_NAME.test(target.action)
      ? turnAway('not_found', 'A plugin sent the call on to a tool that is no action.')
      : await revision.modules.call(callFromOutside(target, payload, { caller, trace, signal }));
  const shown = asToolResult(result);
  return { value: { result, shown }, outputs: [{ name, result: shown }], unsent: wasTurnedAway(result) };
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

function sendEnvelope(
  exchange: Exchange,
  asked: ActionName,
  made: ActionResult,
  checked: unknown,
): MaybePromise<void> {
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
