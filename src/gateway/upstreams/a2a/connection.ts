import type { Dispatcher } from 'undici';
import type { SecretPart } from '../../../api/config.ts';
import { serverIdOfAgent } from '../../../api/target-names.ts';
import type { Agent } from '../../../api/fields/agent.ts';
import { DEFAULT_MESSAGE_LIMIT } from '../../../mcp/client/channel.ts';
import { ConnectionError, statusError } from '../../../mcp/client/errors.ts';
import { isEventStream } from '../../../mcp/client/http-endpoint.ts';
import { parseJson } from '../../../mcp/json.ts';
import { jsonObject, reply, serialize, type Request } from '../../../mcp/jsonrpc.ts';
import { readEvents, SSE_TYPE } from '../../../mcp/sse.ts';
import { createDispatcher } from '../../../net/dispatcher.ts';
import { sendRequest, type HttpReply } from '../../../net/http-reply.ts';
import type { Headers } from '../../../pipeline/payloads.ts';
import { Aborter, type Signal } from '../../../util/signal.ts';
import { upstreamError } from '../../call-error.ts';
import type { Target } from '../../target.ts';
import { planConnection } from '../connection-plan.ts';
import { Deadline, errorOf } from '../deadline.ts';
import { outcomeOf, type Outcome, type TimeLimits } from '../outbound.ts';
import { A2aErrorCode } from './protocol.ts';

const JSON_TYPE = 'application/json';
const CARD_PATH = '/.well-known/agent-card.json';
export const NO_REPLY = upstreamError(
  A2aErrorCode.invalidAgentResponse,
  'The agent ended its stream without a reply.',
);

type Reader = (response: HttpReply, deadline: Deadline) => AsyncIterable<Outcome>;

export interface Sending {
  /** The agent's configured headers win over these. */
  headers: Headers;
  signal: Signal;
  onHead?(headers: HttpReply['headers']): void;
}

/** The connection to one agent. Nothing here throws: a fault is the last outcome. */
export class AgentConnection implements Target<'agent'> {
  readonly kind = 'agent';
  readonly name: string;
  readonly spec: Agent;
  /** Its name in metrics and conditions. No MCP upstream can have it. */
  readonly serverId: string;
  readonly #url: URL;
  readonly #headers: Headers;
  readonly #limits: TimeLimits;
  readonly #maxReplyBytes: number;
  readonly #dispatcher: Dispatcher;

  constructor(spec: Agent, secret: SecretPart) {
    const { target, limits, maxReplyBytes = DEFAULT_MESSAGE_LIMIT } = planConnection(spec, secret);
    const http = 'url' in target ? target : undefined;
    this.name = spec.name;
    this.spec = spec;
    this.serverId = serverIdOfAgent(spec.name);
    this.#url = new URL(spec.url);
    this.#headers = http?.headers ?? {};
    this.#limits = limits;
    this.#maxReplyBytes = maxReplyBytes;
    this.#dispatcher = createDispatcher({ tls: http?.tls });
  }

  card(sending: Sending): Promise<Outcome> {
    const path = this.spec.cardPath ?? CARD_PATH;
    const request = { method: 'GET', path, headers: { accept: JSON_TYPE } };
    return firstOf(this.#exchange(request, sending, (response) => this.#readCard(response)));
  }

  call(request: Request, sending: Sending): Promise<Outcome> {
    return firstOf(this.#post(request, JSON_TYPE, sending));
  }

  /** It reads no faster than the outcomes are taken. Leaving the loop hangs up on the agent. */
  stream(request: Request, sending: Sending): AsyncGenerator<Outcome> {
    return this.#post(request, SSE_TYPE, sending);
  }

  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }

  #post(request: Request, accept: string, sending: Sending): AsyncGenerator<Outcome> {
    const path = this.#url.pathname + this.#url.search;
    const headers = { accept, 'content-type': JSON_TYPE };
    return this.#exchange({ method: 'POST', path, headers, body: serialize(request) }, sending, (...given) =>
      this.#readReplies(...given),
    );
  }

  async *#exchange(
    request: { method: string; path: string; headers: Headers; body?: string },
    sending: Sending,
    read: Reader,
  ): AsyncGenerator<Outcome> {
    const controller = new Aborter();
    const deadline = new Deadline(controller, sending.signal, this.#limits);
    let response: HttpReply | undefined;
    try {
      const headers = { ...sending.headers, ...this.#headers, ...request.headers };
      const options = { ...request, origin: this.#url.origin, headers };
      response = await sendRequest(this.#dispatcher, options, controller.signal);
      sending.onHead?.(response.headers);
      yield* read(response, deadline);
    } catch (error) {
      yield errorOf(this.serverId, error, controller.signal);
    } finally {
      deadline.clear();
      response?.hangUp();
    }
  }

  async *#readCard(response: HttpReply): AsyncGenerator<Outcome> {
    if (response.statusCode !== 200) throw statusError(response.statusCode);
    const text = (await response.bytes(this.#maxReplyBytes)).toString();
    const result = jsonObject.safeParse(parseJson(text, 'keepLast')).data;
    if (result === undefined) throw new ConnectionError('Its card is not a JSON object.');
    yield { result };
  }

  async *#readReplies(response: HttpReply, deadline: Deadline): AsyncGenerator<Outcome> {
    if (isEventStream(response)) {
      const events = readEvents(notingProgress(response.body, deadline), this.#maxReplyBytes);
      for await (const { data } of events) yield replyIn(data);
      return;
    }
    const { statusCode, headers } = response;
    if (statusCode !== 200 && !/json/i.test(String(headers['content-type']))) throw statusError(statusCode);
    yield replyIn((await response.bytes(this.#maxReplyBytes)).toString(), statusCode);
  }
}

function replyIn(text: string, status = 200): Outcome {
  const { data } = reply.safeParse(parseJson(text, 'keepLast'));
  if (status !== 200 && !data?.error) throw statusError(status);
  if (data === undefined) throw new ConnectionError('Its reply is not a JSON-RPC response.');
  return outcomeOf(data);
}

/** A keep-alive comment counts too: a task may work for long with nothing to report. */
async function* notingProgress(body: AsyncIterable<Buffer>, deadline: Deadline): AsyncGenerator<Buffer> {
  for await (const chunk of body) {
    deadline.noteProgress();
    yield chunk;
  }
}

async function firstOf(outcomes: AsyncIterable<Outcome>): Promise<Outcome> {
  for await (const outcome of outcomes) return outcome;
  return NO_REPLY;
}
