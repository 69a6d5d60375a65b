import { z } from 'zod';
import { canonicalJson, isJsonObject, type JsonObject } from '../../api/json.ts';
import { ErrorCode, errorReply, jsonObject, type Notification } from '../../mcp/jsonrpc.ts';
import { objectAt, withoutKey } from '../../mcp/protocol.ts';
import { ANSWERS_KEY } from '../../plugins/builtins/shared/partial.ts';
import type { Rejection } from '../jsonrpc/answer.ts';
import type { Target } from '../upstreams/catalogue.ts';
import { isInputMethod, missingCapability } from '../upstreams/input-requests.ts';
import { abandonHeldCall, resumeHeldCall } from '../upstreams/held-calls.ts';
import { GatewayErrorCode } from '../upstreams/relay.ts';
import { askLegacyClient } from './ask-legacy-client.ts';
import { commonsOf, invalidParams, type Context } from './context.ts';
import { guardedSend, type Operation, type Sent } from './guarded-send.ts';

const STATE_LIFETIME_MS = 3_600_000;
const MAX_ROUNDS = 100;

/** What leads from one round to the next. */
const thread = z.object({
  upstream: z.string().optional(),
  /** The name that the plugins settled on. */
  target: z.string(),
  /** A modern server's own. */
  requestState: z.string().optional(),
  heldCall: z.string().optional(),
});
type Thread = z.infer<typeof thread>;

const retry = z.compile(
  z.object({ inputResponses: jsonObject.optional(), requestState: z.string().optional() }),
);

const ASKS_FOR_INPUT = ['input_required'];

const inputRequests = z.record(
  z.string(),
  z.object({ method: z.custom<string>(isInputMethod), params: jsonObject.optional() }),
);

const STALE_STATE = errorReply(
  ErrorCode.invalidParams,
  'This requestState was not issued to this caller for this request, or it has expired. Call again without it.',
);

/** A call that may need its caller's input. Every round is a guarded call of its own, in either era. */
export function callInRounds<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
): Promise<Sent<Found> | Rejection> {
  return context.client.era === 'modern' ? modernRound(context, operation) : legacyRounds(context, operation);
}

/** A held call goes on with its first arguments, so the hooks of a later round must be shown the same. */
function bindingOf(
  { client, method }: Context,
  { target, input }: Pick<Operation, 'target' | 'input'>,
): string[] {
  return ['state', client.sender.principal, method, target.name, canonicalJson(input)];
}

/** A modern client comes back by itself, with the thread sealed in `requestState`. */
async function modernRound<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
): Promise<Sent<Found> | Rejection> {
  const parsed = retry.safeParse(context.params);
  if (!parsed.success) return invalidParams(parsed.error);
  const { inputResponses, requestState } = parsed.data;
  const { sealer } = commonsOf(context);
  const earlier =
    requestState === undefined ? undefined : sealer.open(bindingOf(context, operation), requestState, thread);
  if (requestState !== undefined && !earlier) return STALE_STATE;
  if (earlier || inputResponses) context.exchange.run = { kind: operation.kind, finished: false };

  const sent = await round(context, operation, earlier, inputResponses);
  if (sent.error || sent.result.resultType !== 'input_required') return sent;
  const questions = questionsIn(context, sent);
  if (!(questions instanceof Map)) return questions;

  const next = threadOf(sent);
  const sealed =
    (next.requestState ?? next.heldCall) === undefined
      ? undefined
      : sealer.seal(bindingOf(context, operation), next, STATE_LIFETIME_MS);
  return { ...sent, result: { ...sent.result, requestState: sealed } };
}

/** A legacy client would take `input_required` for a success, so the gateway asks it and goes on. */
async function legacyRounds<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
): Promise<Sent<Found> | Rejection> {
  let earlier: Thread | undefined;
  let answers: JsonObject | undefined;
  try {
    for (let rounds = 0; rounds < MAX_ROUNDS; rounds++) {
      const sent = await round(context, operation, earlier, answers);
      if (sent.error || sent.result.resultType !== 'input_required') return sent;
      earlier = threadOf(sent);
      const questions = questionsIn(context, sent);
      if (!(questions instanceof Map)) return questions;

      const asked = await askLegacyClient(context, questions, {
        relaysErrors: earlier.heldCall !== undefined,
      });
      if (asked.error) return asked;
      answers = questions.size > 0 ? asked.result : undefined;
    }
    return errorReply(
      GatewayErrorCode.overLimit,
      `The upstream still asked for input after ${MAX_ROUNDS} rounds.`,
    );
  } finally {
    if (earlier?.heldCall) abandonHeldCall(commonsOf(context).bus, earlier.heldCall);
  }
}

function round<Found extends Target>(
  context: Context,
  operation: Operation<Found>,
  earlier: Thread | undefined,
  answers: JsonObject | undefined,
): Promise<Sent<Found> | Rejection> {
  const { kind, target, input, interimTypes, isAside } = operation;
  return guardedSend(context, {
    kind,
    target,
    input: answers ? { ...input, [ANSWERS_KEY]: answers } : input,
    interimTypes: interimTypes ? [...ASKS_FOR_INPUT, ...interimTypes] : ASKS_FOR_INPUT,
    isAside,
    isFinal: earlier?.heldCall !== undefined,
    find: operation.find,
    send({ target: final, input: checked, params }, relay) {
      const checkedAnswers = checked[ANSWERS_KEY];
      const inputResponses = answers && isJsonObject(checkedAnswers) ? checkedAnswers : undefined;
      const { upstream } = final;
      // The result is that of the first round's target, and must not get the post hooks of another.
      if (earlier && (earlier.upstream !== upstream?.name || earlier.target !== final.name))
        return STALE_STATE;
      if (earlier?.heldCall && upstream)
        return resumeHeldCall(upstream.site, earlier.heldCall, inputResponses ?? {}, relay);

      if (inputResponses) params.inputResponses = inputResponses;
      if (earlier) params.requestState = earlier.requestState;
      return operation.send({ target: final, input: withoutKey(checked, ANSWERS_KEY), params }, relay);
    },
  });
}

function threadOf({ result: { requestState }, target, heldCall }: Sent<Target>): Thread {
  return {
    upstream: target.upstream?.name,
    target: target.name,
    requestState: typeof requestState === 'string' ? requestState : undefined,
    heldCall,
  };
}

function questionsIn(
  context: Context,
  { result, heldCall }: Sent<Target>,
): Map<string, Notification> | Rejection {
  const parsed = inputRequests.safeParse(objectAt(result, 'inputRequests'));
  const questions = new Map(Object.entries(parsed.data ?? {}));
  const { capabilities } = context.client.sender;
  const missing = [...questions.values()].flatMap(
    ({ method }) => missingCapability(method, capabilities) ?? [],
  );
  if (parsed.success && missing.length === 0) return questions;

  if (heldCall) abandonHeldCall(commonsOf(context).bus, heldCall);
  if (!parsed.success)
    return errorReply(GatewayErrorCode.upstreamFailed, 'The upstream asked for input of an unknown kind.');
  const message = `This call needs a client that declares the capability ${missing.join(' and ')}.`;
  const requiredCapabilities = Object.fromEntries(missing.map((name) => [name, {}]));
  return errorReply(ErrorCode.missingCapability, message, { requiredCapabilities });
}
