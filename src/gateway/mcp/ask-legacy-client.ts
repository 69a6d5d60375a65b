import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { asAbortSignal } from '../../api/signal.ts';
import { unlessAborted } from '../../mcp/client/waiting.ts';
import { ErrorCode, errorReply, reply } from '../../mcp/jsonrpc.ts';
import type { Notification, Reply, RequestId, Response } from '../../mcp/jsonrpc.ts';
import { reject, type Rejection } from '../jsonrpc/answer.ts';
import { CANCELLED } from '../upstreams/deadline.ts';
import { ANSWER_ERROR } from '../upstreams/input-requests.ts';
import { ANSWER_WAIT_MS } from '../upstreams/legacy-call.ts';
import { GatewayErrorCode } from '../upstreams/relay.ts';
import { commonsOf, type Client, type Context, type Visit } from './context.ts';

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
  context: Context,
  questions: ReadonlyMap<string, Notification>,
  { relaysErrors }: { relaysErrors: boolean },
): Promise<Reply> {
  if (questions.size === 0) return sleep(IDLE_ROUND_MS, { result: {} });
  if (!context.outlet.canStream) {
    return errorReply(
      GatewayErrorCode.cannotBridge,
      'This call needs input. Accept text/event-stream, to be asked for it.',
    );
  }

  if (!(await context.outlet.open())) return CANCELLED;

  const timeout = AbortSignal.timeout(ANSWER_WAIT_MS);
  const signal = AbortSignal.any([context.signal, context.exchange.signal, timeout].map(asAbortSignal));
  try {
    const replies = await Promise.all(
      [...questions].map(async ([key, question]) => [key, await ask(context, question, signal)] as const),
    );
    const refusal = replies.find(([, { error }]) => error)?.[1].error;
    if (refusal && !relaysErrors) {
      return errorReply(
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
    return errorReply(
      GatewayErrorCode.cannotBridge,
      `The client gave no input in ${ANSWER_WAIT_MS / 1000} s.`,
    );
  }
}

async function ask(context: Context, { method, params }: Notification, signal: AbortSignal): Promise<Reply> {
  const id = randomUUID();
  const answer = Promise.withResolvers<Reply>();
  const unsubscribe = commonsOf(context).bus.subscribe(topicOf(context.client, id), reply, (given) => {
    answer.resolve(given);
    return true;
  });
  try {
    // Only the legacy form of a URL elicitation has an id.
    await context.outlet.push({
      id,
      method,
      params: params?.mode === 'url' ? { elicitationId: id, ...params } : params,
    });
    return await unlessAborted(answer.promise, signal);
  } catch (error) {
    await context.outlet.push({ method: 'notifications/cancelled', params: { requestId: id } });
    throw error;
  } finally {
    unsubscribe();
  }
}

const NOBODY_WAITS = reject(
  400,
  ErrorCode.invalidRequest,
  'No call is waiting for this answer. A gateway with several replicas needs spec.redis to bring answers to their calls.',
);

/** An answer comes in a POST of its own, which may have reached another replica than its call. */
export async function acceptAnswer(
  visit: Visit,
  client: Client,
  { id, result, error }: Response,
): Promise<Rejection | undefined> {
  const wasTaken = await commonsOf(visit).bus.ask(topicOf(client, id), error ? { error } : { result });
  return wasTaken ? undefined : NOBODY_WAITS;
}
