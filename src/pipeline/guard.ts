import type { JsonObject } from '../api/json.ts';
import { waitUnlessAborted } from '../api/signal.ts';
import type { Call } from './call.ts';
import { andThen } from './engine.ts';
import { editedFailure, failurePayloads, type CallKind, type Failure } from './failure.ts';
import { subjectOf, traitsOf } from './hook-traits.ts';
import { addCounts, type Counts } from './masking.ts';
import type { HookPayloads } from './payloads.ts';
import type { Refusal } from './refusal.ts';
import { cancellation } from './waits.ts';

export type { CallKind, Failure } from './failure.ts';

export const HOOKS = {
  tool: { pre: 'tool_pre_invoke', post: 'tool_post_invoke' },
  prompt: { pre: 'prompt_pre_fetch', post: 'prompt_post_fetch' },
  resource: { pre: 'resource_pre_fetch', post: 'resource_post_fetch' },
  agent: { pre: 'agent_pre_invoke', post: 'agent_post_invoke' },
} as const;

export type PrePayload<Kind extends CallKind> = HookPayloads[(typeof HOOKS)[Kind]['pre']];
export type PostPayload<Kind extends CallKind> = HookPayloads[(typeof HOOKS)[Kind]['post']];

/** What the post hooks must see: one payload for each part of the result, or the failure. */
export interface Produced<Kind extends CallKind> {
  outputs?: readonly PostPayload<Kind>[];
  failure?: Failure;
}

export interface Performed<Kind extends CallKind, Value> extends Produced<Kind> {
  /** The door's own. It comes back as it is. */
  value: Value;
  /** The call must not be repeated, whatever a plugin asks. */
  final?: boolean;
}

export interface Checked<Kind extends CallKind> {
  refusal?: undefined;
  outputs: PostPayload<Kind>[];
  failure?: Failure;
  /** Whether a plugin changed an output or the failure. */
  modified: boolean;
  /** What has become placeholders. */
  masked: Counts | undefined;
  retryDelayMs: number;
}

export interface Refused {
  refusal: Refusal;
}

export type Guarded<Kind extends CallKind, Value> = Refused | (Checked<Kind> & { value: Value });

/**
 * One whole guarded call: pre hooks, `perform`, post hooks, and the retries that those ask for. `perform` is
 * given the final request, whose name or URI a plugin may have changed. What it throws is not hooked.
 */
export async function guard<Kind extends CallKind, Value>(
  call: Call,
  kind: Kind,
  request: PrePayload<Kind>,
  perform: (request: PrePayload<Kind>) => Promise<Performed<Kind, Value>>,
): Promise<Guarded<Kind, Value>> {
  const pre: string = HOOKS[kind].pre;
  const { maxToolRetries, maxRetryDelaySeconds } = call.settings;
  for (let retries = 0; ; retries += 1) {
    const running = andThen(call.run(pre, request), (outcome) => call.restore(pre, outcome));
    const before = running instanceof Promise ? await running : running;
    if (before.refusal !== undefined) return { refusal: before.refusal };

    const performed = await perform(before.payload as PrePayload<Kind>);
    const after = await checkOutputs(call, kind, subjectOf(traitsOf(pre), before.payload), performed);
    if (after.refusal !== undefined) return after;

    const mayRetry = kind === 'tool' && !performed.final && retries < maxToolRetries;
    const { outputs, failure, modified, masked, retryDelayMs } = after;
    if (!mayRetry || retryDelayMs === 0)
      return { outputs, failure, modified, masked, retryDelayMs, value: performed.value };

    const delayMs = Math.min(retryDelayMs, maxRetryDelaySeconds * 1000);
    const waited = await waitUnlessAborted(delayMs, call.info.signal);
    if (!waited) return { refusal: { type: 'error', hook: pre, error: cancellation() } };
    call.retry();
  }
}

/** The post half alone, for what arrives apart from its call: a stream's events, or a task's result. */
export async function checkOutputs<Kind extends CallKind>(
  call: Call,
  kind: Kind,
  name: string,
  { outputs = [], failure }: Produced<Kind>,
): Promise<Refused | Checked<Kind>> {
  const post: string = HOOKS[kind].post;
  if (failure?.timedOut) call.noteUpstreamTimeout();
  const given = failure === undefined ? outputs : [...outputs, ...failurePayloads(kind, name, failure)];

  const edited: JsonObject[] = [];
  let modified = false;
  let masked: Counts | undefined;
  let retryDelayMs = 0;
  for (const payload of given) {
    const running = call.run(post, payload);
    const outcome = running instanceof Promise ? await running : running;
    if (outcome.refusal !== undefined) return { refusal: outcome.refusal };
    edited.push(outcome.payload);
    modified ||= outcome.payload !== payload;
    masked = addCounts(masked, outcome.masked);
    retryDelayMs = Math.max(retryDelayMs, outcome.retryDelayMs);
  }

  const ofFailure = edited.splice(outputs.length);
  return {
    outputs: edited as PostPayload<Kind>[],
    failure: failure !== undefined && modified ? editedFailure(kind, failure, ofFailure) : failure,
    modified,
    masked,
    retryDelayMs,
  };
}
