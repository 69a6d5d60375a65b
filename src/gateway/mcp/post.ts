import { z } from 'zod';
import { Aborter, type Signal } from '../../api/signal.ts';
import { VERSION_HEADER } from '../../mcp/headers.ts';
import { ErrorCode, isRequest, isResponse, requestId, toMessage } from '../../mcp/jsonrpc.ts';
import type { Message, Request, RequestId } from '../../mcp/jsonrpc.ts';
import { hasModernMeta } from '../../mcp/modern-request.ts';
import { BATCH_VERSION, LATEST_LEGACY_VERSION, MODERN_VERSION } from '../../mcp/protocol.ts';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import { reject, type Answer, type Rejection } from '../jsonrpc/answer.ts';
import { readRpcBody } from '../jsonrpc/body.ts';
import { acceptAnswer } from './ask-legacy-client.ts';
import { commonsOf, type Client, type Visit } from './context.ts';
import { inCallersEra } from './eras.ts';
import { legacyClient } from './legacy-client.ts';
import { answerRequest } from './methods.ts';
import { modernClient } from './modern-client.ts';
import { refuseReplyAsToolError } from './tool-errors.ts';

const MAX_BATCH = 100;

const NOT_A_MESSAGE = reject(
  400,
  ErrorCode.invalidRequest,
  'This is not a JSON-RPC 2.0 request, notification or response.',
);

const withId = z.object({ id: requestId });

export function servePost(visit: Visit): MaybePromise<void> {
  return andThen(readRpcBody(visit.exchange), (body) => {
    if ('error' in body) return refuse(visit, body);
    return Array.isArray(body.value) ? serveBatch(visit, body.value) : serveSingle(visit, body.value);
  });
}

async function serveSingle(visit: Visit, value: unknown): Promise<void> {
  const { exchange, outlet } = visit;
  const message = toMessage(value);
  if (!message) return refuse(visit, NOT_A_MESSAGE, withId.safeParse(value).data?.id);
  const namesModern = exchange.headers[VERSION_HEADER] === MODERN_VERSION;
  // A modern client has no notification that a server must act on.
  if (namesModern && !isRequest(message))
    return isResponse(message) ? refuse(visit, NOT_A_MESSAGE) : outlet.end();

  const isModern =
    isRequest(message) && (hasModernMeta(message) || (namesModern && message.method !== 'initialize'));
  const client = isModern ? modernClient(exchange, message) : await legacySender(visit, message);
  if ('error' in client) return refuse(visit, client, isRequest(message) ? message.id : undefined);
  await serveMessage(visit, client, message);
  return outlet.end();
}

export async function refuse({ outlet }: Visit, rejection: Rejection, id?: RequestId): Promise<void> {
  await outlet.reply(id ?? null, rejection);
  await outlet.end();
}

function isInitialize(message: Message): boolean {
  return isRequest(message) && message.method === 'initialize';
}

/** `initialize` starts afresh, whatever session or version its headers still name. */
function legacySender(visit: Visit, message: Message): Client | Promise<Client | Rejection> {
  if (!isInitialize(message)) return legacyClient(visit);
  const sender = { principal: visit.exchange.caller.principal, capabilities: {} };
  return { era: 'legacy', version: LATEST_LEGACY_VERSION, sender };
}

/** Its members run one after another, so that a batch takes no more of the gateway than one call. */
async function serveBatch(visit: Visit, members: unknown[]): Promise<void> {
  const invalid = (message: string): Promise<void> =>
    refuse(visit, reject(400, ErrorCode.invalidRequest, message));
  if (members.length === 0 || members.length > MAX_BATCH)
    return invalid(`A batch holds 1 to ${MAX_BATCH} messages.`);

  const messages = members.map(toMessage);
  const isModern =
    visit.exchange.headers[VERSION_HEADER] === MODERN_VERSION ||
    messages.some((message) => message && !isResponse(message) && hasModernMeta(message));
  const client = isModern ? undefined : await legacyClient(visit);
  if (client && 'error' in client) return refuse(visit, client);
  if (client?.version !== BATCH_VERSION)
    return invalid(`Only ${BATCH_VERSION} has batches. Send one message in each POST.`);
  if (messages.some((message) => message && isInitialize(message)))
    return invalid('Send initialize alone, not in a batch.');

  const { exchange } = visit;
  for (const message of messages) {
    exchange.earlierRun ??= exchange.run;
    exchange.run = undefined;
    if (message) await serveMessage({ ...visit, isBatch: true }, client, message);
    else await visit.outlet.reply(null, NOT_A_MESSAGE);
  }
  await visit.outlet.end('batch');
}

function serveMessage(visit: Visit, client: Client, message: Message): MaybePromise<unknown> {
  return isRequest(message) ? serveRequest(visit, client, message) : takeNote(visit, client, message);
}

async function takeNote(visit: Visit, client: Client, message: Message): Promise<void> {
  if (isResponse(message)) {
    const rejection = await acceptAnswer(visit, client, message);
    if (rejection) await visit.outlet.reply(null, rejection);
  } else if (message.method === 'notifications/cancelled' && client.sender.sessionKey !== undefined) {
    await commonsOf(visit).bus.ask(cancelTopic(client, message.params?.requestId), 'cancel');
  }
}

function cancelTopic({ sender }: Client, id: unknown): string {
  return `cancel/${sender.sessionKey}/${JSON.stringify(id)}`;
}

const cancellation = z.literal('cancel');

/** In a session, a caller cancels by a notification, and hanging up means nothing. Without one it is the reverse. */
function serveRequest(visit: Visit, client: Client, request: Request): MaybePromise<unknown> {
  if (client.sender.sessionKey === undefined) return respond(visit, client, request, visit.exchange.signal);
  return serveInSession(visit, client, request);
}

async function serveInSession(visit: Visit, client: Client, request: Request): Promise<void> {
  const controller = new Aborter();
  const unsubscribe = commonsOf(visit).bus.subscribe(cancelTopic(client, request.id), cancellation, () => {
    controller.abort();
    return true;
  });
  try {
    await respond(visit, client, request, controller.signal);
  } finally {
    unsubscribe();
  }
}

function respond(
  { exchange, serverName, outlet, isBatch }: Visit,
  client: Client,
  { id, method, params = {} }: Request,
  signal: Signal,
): MaybePromise<unknown> {
  const context = { exchange, serverName, outlet, client, id, method, params, signal };
  if (!isBatch) refuseReplyAsToolError(context);
  return andThen<Answer, unknown>(answerRequest(context), (answer) =>
    signal.aborted ? outlet.open() : outlet.reply(id, inCallersEra(context, answer)),
  );
}
