import type { PrePayload } from '../../../pipeline/post-hooks.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, rejected } from '../../call-error.ts';
import { Call, type CallOutcome, type UpstreamResult } from '../../call/call.ts';
import type { Exchange } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import { runCall } from '../../call/path.ts';
import type { ProtocolHandler, Served } from '../../call/protocol-handler.ts';
import type { RestResult } from '../../upstreams/rest/result.ts';
import type { CallableRestTool } from '../../upstreams/rest/tool.ts';
import { readJson } from '../json-body.ts';
import { checkedArguments, onlyTextOf, wordJsonError } from '../plain-json.ts';

const TEXT_HEADERS = { 'content-type': 'text/plain; charset=utf-8', 'x-content-type-options': 'nosniff' };

/** `POST /passthrough/{tool}`: the body is the arguments, and the reply is the API's, as the plugins left it. */
export const restHandler: ProtocolHandler = {
  wordError: wordJsonError,

  async serve(exchange, name = '') {
    if (exchange.request.method !== 'POST') {
      return rejected(405, 'Use POST, with the arguments as a JSON object.', { allow: 'POST' });
    }
    const tool = exchange.revision.restTools.find(name);
    if (!tool?.isExposed) return rejected(404, 'This gateway exposes no REST tool of that name.');

    const args = await readArguments(exchange);
    return args instanceof CallError ? args : runCall(new RestCall(exchange, tool), { name, args });
  },
};

async function readArguments(exchange: Exchange): Promise<JsonObject | CallError> {
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  const { value = {} } = body;
  return isJsonObject(value)
    ? checkedArguments(value)
    : rejected(400, 'Send the arguments as a JSON object.');
}

class RestCall extends Call<'tool', CallableRestTool, Served> {
  #made: RestResult | undefined;

  reroute(name: string): CallableRestTool | undefined {
    return this.exchange.revision.restTools.find(name);
  }

  override noSuchTarget(): CallError {
    return rejected(404, 'A plugin sent the call on to a tool that is no REST tool.');
  }

  async send({ name, args }: PrePayload<'tool'>): Promise<UpstreamResult<'tool'> | CallError> {
    const outcome = await this.target.call(args, this);
    if (outcome instanceof CallError) return outcome;
    this.#made = outcome;
    return { outputs: [{ name, result: outcome.result }] };
  }

  reply(outcome: CallOutcome<'tool'>): Served {
    if (outcome instanceof CallError) return outcome;
    if (this.#made === undefined) throw new Error('The call has neither a result nor an error.');
    return sendResult(this.exchange, this.#made, outcome[0]?.result);
  }
}

function sendResult(exchange: Exchange, made: RestResult, checked: unknown): Served {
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
