import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { jsonObject, notification, rpcError } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, upstreamError } from '../../call-error.ts';
import type { Bus } from '../../state/bus.ts';
import { Deadline, errorOf } from '../deadline.ts';
import type { OutboundCall, Outcome, UpstreamContext } from '../outbound.ts';

/** What the replica that holds a call can be told. */
export const heldCallOrder = z.union([
  z.literal('abandon'),
  z.object({ answers: jsonObject, streamTopic: z.string() }),
]);

/** How a round ended, as it travels from the replica that holds the call. */
const roundReply = z.union([
  z.object({ error: rpcError, status: z.int().optional(), timedOut: z.boolean().optional() }),
  z.object({ result: jsonObject, heldCall: z.string().optional() }),
]);
type RoundReply = z.infer<typeof roundReply>;

export function asRoundReply(outcome: Outcome): RoundReply {
  if (!(outcome instanceof CallError)) return outcome;
  const { code, message, data, upstreamStatus: status, timedOut } = outcome;
  return { error: { code, message, data }, status, timedOut };
}

function outcomeIn(answer: unknown): Outcome {
  const reply = roundReply.safeParse(answer).data;
  if (reply === undefined || 'result' in reply) return reply ?? NOT_HELD;
  const { error, status: upstreamStatus, timedOut } = reply;
  return upstreamError(error.code, error.message, { data: error.data, upstreamStatus, timedOut });
}

export function heldCallTopic(heldCall: string): string {
  return `held/${heldCall}`;
}

export function abandonHeldCall(bus: Bus, heldCall: string): void {
  void bus.broadcast(heldCallTopic(heldCall), 'abandon');
}

const HOLDER_SLACK_MS = 5000;

const NOT_HELD = upstreamError(
  GatewayErrorCode.cannotBridge,
  'The call that asked for this input is no longer open: it was answered, or it expired. Call again. ' +
    'A gateway with several replicas needs spec.redis to bring answers to a session-based server.',
);

/** Runs the next round of a held call, on whichever replica holds it. */
export async function resumeHeldCall(
  context: UpstreamContext,
  heldCall: string,
  answers: JsonObject,
  outbound: OutboundCall,
): Promise<Outcome> {
  const { bus, limits } = context;
  const controller = new AbortController();
  // The holder keeps the time. This is for a holder that has died.
  const slack = { silenceMs: limits.silenceMs + HOLDER_SLACK_MS, totalMs: limits.totalMs + HOLDER_SLACK_MS };
  const deadline = new Deadline(controller, outbound.signal, slack);
  const streamTopic = `round/${randomUUID()}`;
  const unsubscribe = bus.subscribe(streamTopic, notification, async (message) => {
    deadline.noteProgress();
    await outbound.onNotification(message);
    return true;
  });

  try {
    return outcomeIn(await bus.ask(heldCallTopic(heldCall), { answers, streamTopic }, controller.signal));
  } catch (error) {
    abandonHeldCall(bus, heldCall);
    return errorOf(context.upstream, error, controller.signal);
  } finally {
    unsubscribe();
    deadline.clear();
  }
}
