import { isJsonObject, type JsonObject } from '../../api/json.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import type { Route } from '../../pipeline/call.ts';
import type { Failure, PrePayload } from '../../pipeline/guard.ts';
import { callThrough, type Attempted, type TraceHeaders } from '../call-path.ts';
import type { Door } from '../door.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError, JSON_HEADERS } from '../http-error.ts';
import { pluginHeaders } from '../http/headers.ts';
import { checkArgumentNames, onlyTextOf, readJsonBody } from '../http/tool-bodies.ts';
import { failureIn } from '../upstreams/relay.ts';
import type { RestResult } from './result.ts';
import type { CallableRestTool } from './tool.ts';

const TEXT_HEADERS = { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' };

/** `POST /passthrough/{tool}`: the body is the arguments, and the reply is the API's, as the plugins left it. */
export const passthroughDoor: Door = {
  errorFormat: 'detail',

  async serve(exchange, name = '') {
    if (exchange.request.method !== 'POST') {
      throw new HttpError(405, 'Use POST, with the arguments as a JSON object.', { allow: 'POST' });
    }
    const { restTools } = exchange.revision;
    const tool = restTools.find(name);
    if (!tool?.isExposed) throw new HttpError(404, 'This gateway exposes no REST tool of that name.');

    const checked = await callThrough(
      exchange,
      {
        kind: 'tool',
        request: { name, args: await readArguments(exchange) },
        ...routeOf(tool),
        reroute: (other) => routeOf(restTools.find(other)),
        signal: exchange.signal,
      },
      (request, trace) => perform(exchange, request, trace),
    );
    if (checked.refused) return exchange.sendError(checked.refused);
    if (checked.failure) return sendFailure(exchange, checked.failure);
    if (checked.value) return sendResult(exchange, checked.value, checked.outputs[0]?.result);
    throw new Error('The call has neither a result nor a failure.');
  },
};

function routeOf(tool: CallableRestTool | undefined): Route | undefined {
  return tool && { serverId: tool.serverId, chainPre: tool.chainPre, chainPost: tool.chainPost };
}

async function readArguments(exchange: Exchange): Promise<JsonObject> {
  const body = await readJsonBody(exchange);
  const args = body === undefined ? {} : body;
  if (!isJsonObject(args)) throw new HttpError(400, 'Send the arguments as a JSON object.');
  return checkArgumentNames(args);
}

async function perform(
  exchange: Exchange,
  { name, args, headers }: PrePayload<'tool'>,
  trace: TraceHeaders | undefined,
): Promise<Attempted<'tool', RestResult | undefined>> {
  const tool = exchange.revision.restTools.find(name);
  if (tool === undefined)
    throw new HttpError(404, 'A plugin sent the call on to a tool that is no REST tool.');

  const relay = { signal: exchange.signal, headers: { ...pluginHeaders(headers ?? {}), ...trace } };
  const outcome = await tool.call(args, relay);
  exchange.signal.throwIfAborted();
  if (outcome.error) return { value: undefined, failure: failureIn(outcome), unsent: outcome.unsent };
  return { value: outcome, outputs: [{ name, result: outcome.result }] };
}

function sendFailure(exchange: Exchange, { message, status, timedOut }: Failure): MaybePromise<void> {
  // A client would take a 407 for the word of its own proxy.
  const isPassedOn = status !== undefined && status >= 400 && status < 600 && status !== 407;
  const own = timedOut ? 504 : 502;
  return exchange.send(
    isPassedOn ? status : own,
    JSON_HEADERS,
    JSON.stringify({ detail: message, status_code: status }),
  );
}

function sendResult(exchange: Exchange, made: RestResult, checked: unknown): MaybePromise<void> {
  const isIntact = checked === made.result;
  if (made.body === 'none' && isIntact) return exchange.send(made.status, {});

  const success = made.body === 'none' ? 200 : made.status;
  const status = isJsonObject(checked) && checked.isError === true ? 502 : success;
  const text = made.body === 'result' ? undefined : onlyTextOf(checked);
  if (text === undefined) return exchange.send(status, JSON_HEADERS, JSON.stringify(checked ?? null));
  return exchange.send(status, isIntact || isJson(text) ? JSON_HEADERS : TEXT_HEADERS, text);
}

/** A mask in place of a number, or a cut, leaves text that is JSON no more. */
function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
