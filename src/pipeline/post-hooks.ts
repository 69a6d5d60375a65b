import { HOOKS, type CallKind } from '../api/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { ChainRun } from './chain-run.ts';
import { editedFailure, failurePayloads, type Failure } from './failure.ts';
import { addCounts, type Counts } from './masking.ts';
import type { HookPayloads } from './payloads.ts';
import type { Refusal } from './refusal.ts';

export type PrePayload<Kind extends CallKind> = HookPayloads[(typeof HOOKS)[Kind]['pre']];
export type PostPayload<Kind extends CallKind> = HookPayloads[(typeof HOOKS)[Kind]['post']];

/** What the post hooks must see: one payload for each part of the result, or the failure. */
export interface Produced<Kind extends CallKind> {
  outputs?: readonly PostPayload<Kind>[];
  failure?: Failure;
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

/** Runs the post hook on each part of a result, of a stream's event or of a failure. */
export async function checkOutputs<Kind extends CallKind>(
  hooks: ChainRun,
  kind: Kind,
  name: string,
  { outputs = [], failure }: Produced<Kind>,
): Promise<Refused | Checked<Kind>> {
  const post: string = HOOKS[kind].post;
  if (failure?.timedOut) hooks.noteUpstreamTimeout();
  const given = failure === undefined ? outputs : [...outputs, ...failurePayloads(kind, name, failure)];

  const edited: JsonObject[] = [];
  let modified = false;
  let masked: Counts | undefined;
  let retryDelayMs = 0;
  for (const payload of given) {
    const running = hooks.run(post, payload);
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
