import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { unlessAborted } from '../../../mcp/client/waiting.ts';
import {
  ErrorCode,
  reply,
  type Notification,
  type Reply,
  type RequestId,
  type Response,
} from '../../../mcp/jsonrpc.ts';
import { asAbortSignal } from '../../../util/signal.ts';
import { CANCELLED, GatewayErrorCode, invalid, type CallError } from '../../call-error.ts';
import { ANSWER_ERROR } from '../../upstreams/mcp/input-requests.ts';
import { ANSWER_WAIT_MS } from '../../upstreams/mcp/legacy-call.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { sharedStateOf, type Client, type McpHttpContext, type McpRequestContext } from './context.ts';

/** A round with no question means "come back later". */
const IDLE_ROUND_MS = 250;

function topicOf({ sender }: Client, id: RequestId | null | undefined): string {
  return `answer/${sender.sessionKey}/${JSON.stringify(id)}`;
}

/**
 * Sends each question as a request on the call's stream. The result has the answers under the same keys. Only
 * a legacy server can be told of a client's error, so without `relaysErrors` one ends the call.
 */
export async function askLegacyClient(
  context: McpRequestContext,
  questions: ReadonlyMap<string, Notification>,
  { relaysErrors }: { relaysErrors: boolean },
): Promise<Answer> {
  if (questions.size === 0) return sleep(IDLE_ROUND_MS, { result: {} });
  if (!context.responder.canStream) {
    return invalid(
      GatewayErrorCode.cannotBridge,
      'This call needs input. Accept text/event-stream, to be asked for it.',
    );
  }

  if (!(await context.responder.open())) return CANCELLED;

  const timeout = AbortSignal.timeout(ANSWER_WAIT_MS);
  const signal = AbortSignal.any([context.signal, context.exchange.signal, timeout].map(asAbortSignal));
  try {
    const replies = await Promise.all(
      [...questions].map(async ([key, question]) => [key, await ask(context, question, signal)] as const),
    );
    const refusal = replies.find(([, { error }]) => error)?.[1].error;
    if (refusal && !relaysErrors) {
      return invalid(
        GatewayErrorCode.cannotBridge,
        `The client refused a request for input: ${refusal.message}`,
      );
    }
    return {
      result: Object.fromEntries(
        replies.map(([key, { result, error }]) => [key, result ?? { [ANSWER_ERROR]: error }]),
      ),
    };
  } catch {
    if (!timeout.aborted) return CANCELLED;
    return invalid(GatewayErrorCode.cannotBridge, `The client gave no input in ${ANSWER_WAIT_MS / 1000} s.`);
  }
}

async function ask(
  context: McpRequestContext,
  { method, params }: Notification,
  signal: AbortSignal,
): Promise<Reply> {
  const id = randomUUID();
  const answer = Promise.withResolvers<Reply>();
  const unsubscribe = sharedStateOf(context).bus.subscribe(topicOf(context.client, id), reply, (given) => {
    answer.resolve(given);
    return true;
  });
  try {
    // Only the legacy form of a URL elicitation has an id.
    await context.responder.push({
      id,
      method,
      params: params?.mode === 'url' ? { elicitationId: id, ...params } : params,
    });
    return await unlessAborted(answer.promise, signal);
  } catch (error) {
    await context.responder.push({ method: 'notifications/cancelled', params: { requestId: id } });
    throw error;
  } finally {
    unsubscribe();
  }
}

const NOBODY_WAITS = invalid(
  ErrorCode.invalidRequest,
  'No call is waiting for this answer. A gateway with several replicas needs spec.redis to bring answers to their calls.',
  { status: 400 },
);

/** An answer comes in a POST of its own, which may have reached another replica than its call. */
export async function acceptAnswer(
  http: McpHttpContext,
  client: Client,
  { id, result, error }: Response,
): Promise<CallError | undefined> {
  const wasTaken = await sharedStateOf(http).bus.ask(topicOf(client, id), error ? { error } : { result });
  return wasTaken ? undefined : NOBODY_WAITS;
}
