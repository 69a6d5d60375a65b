import type { JsonObject } from '../api/json.ts';
import type { Call, HookOutcome } from '../pipeline/call.ts';
import type { Headers, ModificationOf } from '../pipeline/payloads.ts';
import type { Violation } from '../pipeline/plugin.ts';
import type { Refusal } from '../pipeline/refusal.ts';
import { replyFor, type RefusalReply } from '../pipeline/reply.ts';

/** What one call's hooks share. Pass it to the next `invokeHook` of that call. */
export type CallContext = Pick<Call, 'state' | 'metadata' | 'extensions'>;

export interface InvokeResult<Hook extends string = string> {
  /** False if a plugin blocked. */
  continueProcessing: boolean;
  /** The payload with every edit, or the answer to an HTTP hook. Absent if there was none. */
  modifiedPayload?: ModificationOf<Hook>;
  violation?: Violation & { pluginName: string };
  /** For a block: what the gateway would answer. */
  reply?: RefusalReply;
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
  readonly reply: RefusalReply;

  constructor(refusal: Refusal & { type: 'error' }) {
    const { hook, plugin, error } = refusal;
    const where = plugin === undefined ? hook : `${hook} of ${plugin}`;
    super(`${where} failed. ${error.message}`, { cause: error.cause });
    this.code = error.code;
    this.hook = hook;
    this.pluginName = plugin;
    this.reply = replyFor(refusal);
  }
}

export function resultOf<Hook extends string>(
  outcome: HookOutcome<Hook>,
  given: unknown,
  call: Call,
): InvokeResult<Hook> {
  const { refusal, payload, answer, metadata, retryDelayMs } = outcome;
  if (refusal?.type === 'error') throw new HookError(refusal);
  return {
    continueProcessing: refusal === undefined,
    modifiedPayload: answer ?? (payload === given ? undefined : (payload as ModificationOf<Hook>)),
    violation: refusal && { ...refusal.violation, pluginName: refusal.plugin },
    reply: refusal && replyFor(refusal),
    metadata,
    retryDelayMs,
    httpHeaders: call.replyHeaders,
    context: call,
  };
}
