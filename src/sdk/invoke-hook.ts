import { randomUUID } from 'node:crypto';
import { definitionOf } from '../api/hooks.ts';
import { ChainRun, type HookOutcome } from '../pipeline/chain-run.ts';
import type { Chain } from '../pipeline/chain.ts';
import { andThen } from '../pipeline/engine.ts';
import type { Extensions } from '../pipeline/extensions.ts';
import type { Headers, ModificationOf, PayloadOf } from '../pipeline/payloads.ts';
import type { GlobalContext, Violation } from '../pipeline/plugin.ts';
import type { Refusal } from '../pipeline/refusal.ts';
import { replyFor, toolErrorFor, type RefusalReply, type Run } from '../pipeline/reply.ts';
import type { PlacedDemand } from '../pipeline/result-collector.ts';
import type { JsonObject } from '../util/json.ts';

export interface InvokeContext extends Partial<GlobalContext> {
  extensions?: Extensions;
  signal?: AbortSignal;
}

/** What one call's hooks share. Pass it to the next `invokeHook` of that call. */
export type CallContext = Pick<ChainRun, 'state' | 'metadata' | 'extensions'>;

/** What the gateway would answer. On a tool's hooks, `blockAs: toolError` adds the result to send instead of `error`. */
type Reply = RefusalReply & { result?: JsonObject };

export interface InvokeResult<Hook extends string = string> {
  /** False if a plugin blocked. */
  continueProcessing: boolean;
  /** The payload with every edit, or the answer to an HTTP hook. Absent if there was none. */
  modifiedPayload?: ModificationOf<Hook>;
  violation?: Violation & { pluginName: string };
  /** For a block: what the gateway would answer. */
  reply?: Reply;
  metadata: JsonObject;
  retryDelayMs: number;
  /** What plugins want on the reply to an allowed call. */
  httpHeaders?: Headers;
  context: CallContext;
}

/** A hook could not be decided, so the call must not go on. `cause` is what the plugin threw. */
export class HookError extends Error {
  override name = 'HookError';
  readonly code: string;
  readonly hook: string;
  readonly pluginName: string | undefined;
  /** What the gateway would answer. */
  readonly reply: Reply;

  constructor(refusal: Refusal & { type: 'error' }, reply: Reply = replyFor(refusal)) {
    const { hook, plugin, error } = refusal;
    const where = plugin === undefined ? hook : `${hook} of ${plugin}`;
    super(`${where} failed. ${error.message}`, { cause: error.cause });
    this.code = error.code;
    this.hook = hook;
    this.pluginName = plugin;
    this.reply = reply;
  }
}

/** The calls whose tool has run. If a retry's pre hook blocks, its reply must still say so. */
const runs = new WeakMap<ChainRun, Run>();

function replyOf(refusal: Refusal, call: ChainRun): Reply {
  const reply = replyFor(refusal, runs.get(call));
  const isToolError = call.settings.blockAs === 'toolError' && refusal.hook.startsWith('tool_');
  return isToolError ? { ...reply, result: toolErrorFor(reply.error) } : reply;
}

/** Runs one hook of a chain for a user's program. */
export async function invokeHook<Hook extends string>(
  chain: Chain,
  hook: Hook,
  payload: PayloadOf<Hook>,
  context: InvokeContext | CallContext = {},
): Promise<InvokeResult<Hook>> {
  const call = context instanceof ChainRun ? context : begin(chain, context);
  const release = chain.holds.take();
  try {
    const outcome = andThen(call.run(hook, payload), (checked) =>
      andThen(call.restore(hook, checked), (restored) => call.judge(hook, checked, restored)),
    );
    return resultOf(hook, outcome instanceof Promise ? await outcome : outcome, payload, call);
  } finally {
    release();
  }
}

function begin(chain: Chain, { requestId = randomUUID(), extensions, ...rest }: InvokeContext): ChainRun {
  return chain.begin({ ...rest, requestId, extensions: () => extensions ?? {} });
}

/** Only a gateway can ask a person, so here the program is told who would have to be asked. */
function withoutConsent(hook: string, { link, rule, effect }: PlacedDemand): Refusal {
  const reason = `The rule ${rule} needs a person's consent to this call.`;
  const violation = { code: 'APPROVAL_REQUIRED', reason, description: reason, details: { rule, effect } };
  return { type: 'violation', hook, plugin: link.name, violation };
}

function resultOf<Hook extends string>(
  hook: Hook,
  outcome: HookOutcome<Hook>,
  given: unknown,
  call: ChainRun,
): InvokeResult<Hook> {
  const { payload, answer, metadata, retryDelayMs, demands: [demand] = [] } = outcome;
  const refusal = outcome.refusal ?? (demand && withoutConsent(hook, demand));
  const { stage, kind = 'tool' } = definitionOf(hook);
  const isAfterCall = stage === 'post' || hook === 'http_post_request';
  if (isAfterCall && !runs.has(call)) runs.set(call, { kind, finished: true });
  if (refusal?.type === 'error') throw new HookError(refusal, replyOf(refusal, call));
  return {
    continueProcessing: refusal === undefined,
    modifiedPayload: answer ?? (payload === given ? undefined : (payload as ModificationOf<Hook>)),
    violation: refusal && { ...refusal.violation, pluginName: refusal.plugin },
    reply: refusal && replyOf(refusal, call),
    metadata,
    retryDelayMs,
    httpHeaders: call.replyHeaders,
    context: call,
  };
}
