import { z } from 'zod';
import { VERSION_HEADER } from '../../../mcp/headers.ts';
import {
  ErrorCode,
  isRequest,
  isResponse,
  requestId,
  toMessage,
  type Message,
  type Request,
  type RequestId,
} from '../../../mcp/jsonrpc.ts';
import { hasModernMeta } from '../../../mcp/modern-request.ts';
import { BATCH_VERSION, LATEST_LEGACY_VERSION, MODERN_VERSION } from '../../../mcp/protocol.ts';
import { andThen } from '../../../pipeline/engine.ts';
import { Aborter } from '../../../util/signal.ts';
import { CallError, invalid } from '../../call-error.ts';
import type { Served } from '../../call/protocol-handler.ts';
import { readJson, unreadable } from '../json-body.ts';
import { acceptAnswer } from './ask-legacy-client.ts';
import { cancelRequest, listenForCancellation } from './cancellation.ts';
import { sharedStateOf, type Client, type McpHttpContext } from './context.ts';
import { inCallersEra } from './eras.ts';
import { legacyClient } from './legacy-client.ts';
import { answerRequest } from './methods.ts';
import { modernClient } from './modern-client.ts';
import { refuseReplyAsToolError, withToolError } from './tool-errors.ts';

const MAX_BATCH = 100;

const NOT_A_MESSAGE = invalid(
  ErrorCode.invalidRequest,
  'This is not a JSON-RPC 2.0 request, notification or response.',
  { status: 400 },
);

const withId = z.object({ id: requestId });

export function servePost(http: McpHttpContext): Served {
  return andThen(readJson(http.exchange), (body) => {
    if (body instanceof CallError) return body;
    if (body.value === undefined) return unreadable('The body is empty.');
    return Array.isArray(body.value) ? serveBatch(http, body.value) : serveSingle(http, body.value);
  });
}

function serveSingle(http: McpHttpContext, value: unknown): Served {
  const { exchange, responder } = http;
  const message = toMessage(value);
  if (!message) return answerWith(http, NOT_A_MESSAGE, withId.safeParse(value).data?.id);

  const namesModern = exchange.headers[VERSION_HEADER] === MODERN_VERSION;
  // A modern client has no notification that a server must act on.
  if (namesModern && !isRequest(message)) return isResponse(message) ? NOT_A_MESSAGE : responder.end();

  const isModern =
    isRequest(message) && (hasModernMeta(message) || (namesModern && message.method !== 'initialize'));
  const found = isModern ? modernClient(exchange, message) : legacySender(http, message);
  return andThen(found, (client) =>
    client instanceof CallError
      ? answerWith(http, client, isRequest(message) ? message.id : undefined)
      : serveMessage(http, client, message),
  );
}

async function answerWith(
  { responder }: McpHttpContext,
  error: CallError,
  id?: RequestId,
): Promise<undefined> {
  await responder.reply(id ?? null, error);
  return responder.end();
}

function isInitialize(message: Message): boolean {
  return isRequest(message) && message.method === 'initialize';
}

/** `initialize` starts afresh, whatever session or version its headers still name. */
function legacySender(http: McpHttpContext, message: Message): ReturnType<typeof legacyClient> {
  if (!isInitialize(message)) return legacyClient(http);
  const sender = { principal: http.exchange.caller.principal, capabilities: {} };
  return { era: 'legacy', version: LATEST_LEGACY_VERSION, sender };
}

function invalidBatch(message: string): CallError {
  return invalid(ErrorCode.invalidRequest, message, { status: 400 });
}

/** Its members run one after another, so that a batch takes no more of the gateway than one call. */
async function serveBatch(http: McpHttpContext, members: unknown[]): Promise<CallError | undefined> {
  if (members.length === 0 || members.length > MAX_BATCH)
    return invalidBatch(`A batch holds 1 to ${MAX_BATCH} messages.`);

  const messages = members.map(toMessage);
  const isModern =
    http.exchange.headers[VERSION_HEADER] === MODERN_VERSION ||
    messages.some((message) => message && !isResponse(message) && hasModernMeta(message));
  const client = isModern ? undefined : await legacyClient(http);
  if (client instanceof CallError) return client;
  if (client?.version !== BATCH_VERSION)
    return invalidBatch(`Only ${BATCH_VERSION} has batches. Send one message in each POST.`);
  if (messages.some((message) => message && isInitialize(message)))
    return invalidBatch('Send initialize alone, not in a batch.');

  const { exchange } = http;
  for (const message of messages) {
    exchange.earlierRun ??= exchange.run;
    exchange.run = undefined;
    if (message) await serveMessage({ ...http, isBatch: true }, client, message);
    else await http.responder.reply(null, NOT_A_MESSAGE);
  }
  return http.responder.end('batch');
}

/** It also ends the response, unless the message is one of a batch. */
function serveMessage(http: McpHttpContext, client: Client, message: Message): Served {
  return isRequest(message) ? serveRpcRequest(http, client, message) : acceptMessage(http, client, message);
}

async function acceptMessage(http: McpHttpContext, client: Client, message: Message): Promise<undefined> {
  if (isResponse(message)) {
    const error = await acceptAnswer(http, client, message);
    if (error) await http.responder.reply(null, error);
  } else if (message.method === 'notifications/cancelled' && client.sender.sessionKey !== undefined) {
    await cancelRequest(sharedStateOf(http).bus, client.sender.sessionKey, message.params?.requestId);
  }
  return http.isBatch ? undefined : http.responder.end();
}

/** In a session, a caller cancels by a notification, and hanging up means nothing. Without one it is the reverse. */
async function serveRpcRequest(
  { exchange, serverName, responder, isBatch }: McpHttpContext,
  client: Client,
  { id, method, params = {} }: Request,
): Promise<CallError | undefined> {
  const { sessionKey } = client.sender;
  const inSession = sessionKey === undefined ? undefined : { sessionKey, id, aborter: new Aborter() };
  const signal = inSession?.aborter ?? exchange.signal;
  const context = { exchange, serverName, responder, isBatch, client, id, method, params, signal };
  const stopListening = inSession && listenForCancellation(sharedStateOf(context).bus, inSession);
  try {
    if (!isBatch) refuseReplyAsToolError(context);
    const answer = await answerRequest(context);
    if (answer instanceof CallError && answer.type === 'rejected') return answer;
    // A cancelled request gets no reply, and a stream is the only response that can end without one.
    await (signal.aborted
      ? responder.open()
      : responder.reply(id, inCallersEra(context, withToolError(context, answer))));
    // That wait also lets the calls of this turn print their replies together, before the first is written.
    return isBatch ? undefined : responder.end();
  } finally {
    stopListening?.();
  }
}
