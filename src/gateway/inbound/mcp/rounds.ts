import { z } from 'zod';
import { ErrorCode, jsonObject, type Notification } from '../../../mcp/jsonrpc.ts';
import { objectAt, withoutKey } from '../../../mcp/protocol.ts';
import type { MaybePromise } from '../../../pipeline/engine.ts';
import { ANSWERS_KEY } from '../../../plugins/builtins/shared/partial.ts';
import { canonicalJson, isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, invalid, upstreamError } from '../../call-error.ts';
import type { McpTarget } from '../../upstreams/catalogue.ts';
import { abandonHeldCall, resumeHeldCall } from '../../upstreams/mcp/held-calls.ts';
import { isInputMethod, missingCapability } from '../../upstreams/mcp/input-requests.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { askLegacyClient } from './ask-legacy-client.ts';
import { answerIn, whileNotACall } from './confirmation.ts';
import { invalidParams, sharedStateOf, type McpRequestContext } from './context.ts';
import { sendCall, type McpCall, type Operation, type Sent } from './mcp-call.ts';

const STATE_LIFETIME_MS = 3_600_000;
const MAX_ROUNDS = 100;

/** What leads from one round to the next. */
const continuation = z.object({
  upstream: z.string().optional(),
  /** The name that the plugins settled on. */
  target: z.string(),
  /** A modern server's own. */
  requestState: z.string().optional(),
  heldCall: z.string().optional(),
  consent: z
    .object({
      question: z.string().optional(),
      isConfirmed: z.boolean().optional(),
      pass: z.string().optional(),
    })
    .optional(),
  /** The gateway itself has asked, for a confirmation, and the upstream has not had the call. */
  isOwnQuestion: z.boolean().optional(),
});
type Continuation = z.infer<typeof continuation>;

const retry = z.compile(
  z.object({ inputResponses: jsonObject.optional(), requestState: z.string().optional() }),
);

const inputRequests = z.record(
  z.string(),
  z.object({ method: z.custom<string>(isInputMethod), params: jsonObject.optional() }),
);

const STALE_STATE = invalid(
  ErrorCode.invalidParams,
  'This requestState was not issued to this caller for this request, or it has expired. Call again without it.',
  { unsent: true },
);

const WITHDRAWN = invalid(
  ErrorCode.invalidParams,
  'The gateway no longer offers what was called. It did not run.',
);

/** What stays the same from round to round. */
interface RoundsRequest<To extends McpTarget> {
  context: McpRequestContext;
  operation: Operation<To>;
  target: To;
  input: JsonObject;
}

/**
 * A call that may need its caller's input. Every round goes down the call path by itself, in either era. `finish`
 * makes the answer from the last round, if that has a result.
 */
export async function callInRounds<To extends McpTarget>(
  context: McpRequestContext,
  operation: Operation<To>,
  target: To,
  input: JsonObject,
  finish?: (call: McpCall<To>) => MaybePromise<Answer>,
): Promise<Answer> {
  const { client, params } = context;
  const isModern = client.era === 'modern';
  const isResumed = isModern && (params.requestState !== undefined || params.inputResponses !== undefined);
  let sent = await (isResumed
    ? resume({ context, operation, target, input })
    : sendCall(context, operation, target, input));
  if (!(sent instanceof CallError) && needsInput(sent)) {
    const asked = { context, operation, target, input };
    sent = isModern ? askModernClient(asked, sent) : await legacyRounds(asked, sent);
  }
  return sent instanceof CallError || finish === undefined ? sent : finish(sent);
}

function needsInput({ result }: Pick<McpCall, 'result'>): boolean {
  return result.resultType === 'input_required';
}

/** A held call goes on with its first arguments, so the hooks of a later round must be shown the same. */
function bindingOf<To extends McpTarget>({ context, target, input }: RoundsRequest<To>): string[] {
  return ['state', context.client.sender.principal, context.method, target.name, canonicalJson(input)];
}

/** A modern client comes back by itself, with the continuation sealed in `requestState`. */
function askModernClient<To extends McpTarget>(asked: RoundsRequest<To>, call: McpCall<To>): Sent<To> {
  const questions = questionsIn(call);
  if (questions instanceof CallError) return questions;
  const next = continuationOf(call);
  const requestState =
    (next.requestState ?? next.heldCall ?? next.consent) === undefined
      ? undefined
      : sharedStateOf(call).sealer.seal(bindingOf(asked), next, STATE_LIFETIME_MS);
  call.result = { ...call.result, requestState };
  return call;
}

function resume<To extends McpTarget>(asked: RoundsRequest<To>): MaybePromise<Sent<To>> {
  const { context, target } = asked;
  const parsed = retry.safeParse(context.params);
  if (!parsed.success) return invalidParams(parsed.error);
  const { inputResponses, requestState } = parsed.data;
  const { sealer } = sharedStateOf(context);
  const earlier =
    requestState === undefined ? undefined : sealer.open(bindingOf(asked), requestState, continuation);
  if (requestState !== undefined && !earlier) return STALE_STATE;
  if (!earlier?.isOwnQuestion) context.exchange.run = { kind: target.kind, finished: false };
  return laterRound(asked, earlier, inputResponses);
}

/** A legacy client would take `input_required` for a success, so the gateway asks it and goes on. */
async function legacyRounds<To extends McpTarget>(
  asked: RoundsRequest<To>,
  first: McpCall<To>,
): Promise<Sent<To>> {
  const { context } = asked;
  let { target } = asked;
  let call = first;
  try {
    for (let rounds = 1; rounds < MAX_ROUNDS; rounds++) {
      const questions = questionsIn(call);
      if (questions instanceof CallError) return questions;
      const ask = (): Promise<Answer> =>
        askLegacyClient(context, questions, { relaysErrors: call.heldCall !== undefined });
      const answer = await (call.question === undefined ? ask() : whileNotACall(context.exchange, ask));
      if (answer instanceof CallError) return answer;

      // After a confirmation, the call starts afresh under the revision that serves by then.
      const found = call.question === undefined ? target : asked.operation.find(context, target.name);
      if (found === undefined) return WITHDRAWN;
      target = found;

      const sent = await laterRound(
        { ...asked, target },
        continuationOf(call),
        questions.size > 0 ? answer.result : undefined,
      );
      if (sent instanceof CallError || !needsInput(sent)) return sent;
      call = sent;
    }
    return invalid(
      GatewayErrorCode.overLimit,
      `The upstream still asked for input after ${MAX_ROUNDS} rounds.`,
    );
  } finally {
    if (call.heldCall) abandonHeldCall(sharedStateOf(context).bus, call.heldCall);
  }
}

function laterRound<To extends McpTarget>(
  { context, operation, target, input }: RoundsRequest<To>,
  earlier: Continuation | undefined,
  answers: JsonObject | undefined,
): Promise<Sent<To>> {
  if (earlier?.isOwnQuestion) {
    const consent = { ...earlier.consent, isConfirmed: answerIn(answers) };
    return sendCall(context, { ...operation, consent }, target, input);
  }
  const send: Operation<To>['send'] = (call, checked, params) => {
    const checkedAnswers = checked[ANSWERS_KEY];
    const inputResponses = answers && isJsonObject(checkedAnswers) ? checkedAnswers : undefined;
    const { upstream, name } = call.target;
    // The result is that of the first round's target, and must not get the post hooks of another.
    if (earlier && (earlier.upstream !== upstream?.name || earlier.target !== name)) return STALE_STATE;
    if (earlier?.heldCall && upstream) {
      return resumeHeldCall(upstream.context, earlier.heldCall, inputResponses ?? {}, call);
    }
    if (inputResponses) params.inputResponses = inputResponses;
    if (earlier) params.requestState = earlier.requestState;
    return operation.send(call, withoutKey(checked, ANSWERS_KEY), params);
  };
  const round = {
    ...operation,
    send,
    isFinal: earlier?.heldCall !== undefined,
    consent: earlier?.consent,
    hasBegun: true,
  };
  return sendCall(context, round, target, answers ? { ...input, [ANSWERS_KEY]: answers } : input);
}

function continuationOf<To extends McpTarget>({
  result: { requestState },
  target,
  heldCall,
  consent,
  question,
}: McpCall<To>): Continuation {
  if (question !== undefined)
    return { target: target.name, consent: { question: question.digest }, isOwnQuestion: true };
  return {
    consent,
    upstream: target.upstream?.name,
    target: target.name,
    requestState: typeof requestState === 'string' ? requestState : undefined,
    heldCall,
  };
}

function questionsIn<To extends McpTarget>(call: McpCall<To>): Map<string, Notification> | CallError {
  const parsed = inputRequests.safeParse(objectAt(call.result, 'inputRequests'));
  const questions = new Map(Object.entries(parsed.data ?? {}));
  const missing = [...questions.values()].flatMap(
    ({ method }) => missingCapability(method, call.sender.capabilities) ?? [],
  );
  if (parsed.success && missing.length === 0) return questions;

  if (call.heldCall) abandonHeldCall(sharedStateOf(call).bus, call.heldCall);
  if (!parsed.success) {
    return upstreamError(GatewayErrorCode.upstreamFailed, 'The upstream asked for input of an unknown kind.');
  }
  const message = `This call needs a client that declares the capability ${missing.join(' and ')}.`;
  const requiredCapabilities = Object.fromEntries(missing.map((name) => [name, {}]));
  return invalid(ErrorCode.missingCapability, message, { data: { requiredCapabilities } });
}
