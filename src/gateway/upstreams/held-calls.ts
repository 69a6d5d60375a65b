import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { errorReply, jsonObject, notification } from '../../mcp/jsonrpc.ts';
import type { Bus } from './bus.ts';
import { Deadline, failureOf } from './deadline.ts';
import { GatewayErrorCode, outcome, type CallSite, type Outcome, type Relay } from './relay.ts';

/** What the replica that holds a call can be told. */
export const heldCallOrder = z.union([
  z.literal('abandon'),
  z.object({ answers: jsonObject, streamTopic: z.string() }),
]);

export function heldCallTopic(heldCall: string): string {
  return `held/${heldCall}`;
}

export function abandonHeldCall(bus: Bus, heldCall: string): void {
  void bus.broadcast(heldCallTopic(heldCall), 'abandon');
}

const HOLDER_SLACK_MS = 5000;

const NOT_HELD = errorReply(
  GatewayErrorCode.cannotBridge,
  'The call that asked for this input is no longer open: it was answered, or it expired. Call again. ' +
    'A gateway with several replicas needs spec.redis to bring answers to a session-based server.',
);

/** Runs the next round of a held call, on whichever replica holds it. */
export async function resumeHeldCall(
  site: CallSite,
  heldCall: string,
  answers: JsonObject,
  relay: Relay,
): Promise<Outcome> {
  const { bus, limits } = site;
  const controller = new AbortController();
  // The holder keeps the time. This is for a holder that has died.
  const slack = { silenceMs: limits.silenceMs + HOLDER_SLACK_MS, totalMs: limits.totalMs + HOLDER_SLACK_MS };
  const deadline = new Deadline(controller, relay.signal, slack);
  const streamTopic = `round/${randomUUID()}`;
  const unsubscribe = bus.subscribe(streamTopic, notification, async (message) => {
    deadline.noteProgress();
    await relay.onNotification(message);
    return true;
  });

  try {
    return (
      outcome.safeParse(await bus.ask(heldCallTopic(heldCall), { answers, streamTopic }, controller.signal))
        .data ?? NOT_HELD
    );
  } catch (error) {
    abandonHeldCall(bus, heldCall);
    return failureOf(site.upstream, error, controller.signal);
  } finally {
    unsubscribe();
    deadline.clear();
  }
}
