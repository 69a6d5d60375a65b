import type { Notification } from '../../../mcp/jsonrpc.ts';
import { objectAt, withoutKey } from '../../../mcp/protocol.ts';
import type { MaybePromise } from '../../../pipeline/engine.ts';
import type { PrePayload } from '../../../pipeline/post-hooks.ts';
import { EXTRAS_KEY } from '../../../plugins/builtins/shared/partial.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, upstreamError } from '../../call-error.ts';
import { Call, type CallOutcome, type Consent, type Purpose, type UpstreamResult } from '../../call/call.ts';
import { runCall } from '../../call/path.ts';
import { unusableEdit } from '../../call/refusals.ts';
import type { McpTarget } from '../../upstreams/catalogue.ts';
import { abandonHeldCall } from '../../upstreams/mcp/held-calls.ts';
import type { OutboundCall, Outcome, Sender } from '../../upstreams/outbound.ts';
import { canConfirm, confirmationRequest } from './confirmation.ts';
import { acceptsTasks, sharedStateOf, type McpRequestContext } from './context.ts';
import { withoutHopMeta, withRelayedCode } from './eras.ts';
import { extrasIn, nextHop } from './extras.ts';
import { withMaskedCounts, withoutTasks } from './masked.ts';
import { relayNotification } from './notifications.ts';
import {
  inputIn,
  interimParts,
  prePayload,
  resultParts,
  splitHandle,
  type Kind,
  type Parts,
} from './payloads.ts';

/** How one MCP method is sent to an upstream. */
export interface Operation<To extends McpTarget = McpTarget> {
  /** Where a name leads that a plugin has put in place of the target's. */
  find(context: McpRequestContext, name: string): To | undefined;
  /** `input` is as the plugins left it. `params` is a new object, with all but what the method itself reads. */
  send(call: McpCall<To>, input: JsonObject, params: JsonObject): MaybePromise<Outcome>;
  /** The result types that it may end with, beside `complete`. */
  interimTypes?: readonly ('input_required' | 'task')[];
  /** Unless it is `run`, the default, its complete result is not the answer of the tool, prompt or resource. */
  purpose?: Purpose;
  /** From the round before. */
  consent?: Consent | undefined;
  /** The upstream has had the call already, so it is too late to ask for a confirmation. */
  hasBegun?: boolean;
  /** It must not be sent twice. */
  isFinal?: boolean;
}

/** The call itself, once it has a `result`. */
export type Sent<To extends McpTarget = McpTarget> = McpCall<To> | CallError;

export const UNUSABLE_EDIT = 'A plugin changed the result into something that MCP cannot carry.';

/** Every MCP call reaches its upstream through this. `input` is what the pre hooks get as arguments. */
export function sendCall<To extends McpTarget>(
  context: McpRequestContext,
  operation: Operation<To>,
  target: To,
  input: JsonObject,
): Promise<Sent<To>> {
  const extras = extrasIn(context.method, context.params);
  const shown = extras ? { ...input, [EXTRAS_KEY]: extras } : input;
  const request = prePayload(target.kind, { name: target.name, input: shown });
  return runCall(new McpCall(context, operation, target), request);
}

export class McpCall<To extends McpTarget = McpTarget>
  extends Call<Kind, To, Sent<To>>
  implements OutboundCall
{
  readonly context: McpRequestContext;
  sender: Sender;
  /** As the post hooks left it. */
  result: JsonObject = {};
  /** The id of a legacy server's call that stays open for the answers to its questions. */
  heldCall: string | undefined;

  readonly #operation: Operation<To>;
  #parts: Parts | undefined;
  /** What the plugins did not see of an interim result. It is the protocol's own, or will be sealed. */
  #unseen: JsonObject | undefined;

  constructor(context: McpRequestContext, operation: Operation<To>, target: To) {
    super(context.exchange, target, context.signal, objectAt(context.params, '_meta'));
    this.context = context;
    this.sender = context.client.sender;
    this.isFinal = operation.isFinal ?? false;
    this.purpose = operation.purpose ?? 'run';
    this.consent = operation.consent;
    this.#operation = operation;
  }

  override get canAsk(): boolean {
    return !this.#operation.hasBegun && canConfirm(this.context);
  }

  override get sessionKey(): string | undefined {
    return this.context.client.sender.sessionKey;
  }

  reroute(name: string): To | undefined {
    return this.#operation.find(this.context, name);
  }

  async send(request: PrePayload<Kind>): Promise<UpstreamResult<Kind> | CallError> {
    const input = inputIn(request);
    if (this.hooks.hasRestored) this.sender = withoutTasks(this.sender);
    const extras = input[EXTRAS_KEY];
    const params = nextHop(this.context, isJsonObject(extras) ? extras : undefined, this.upstreamTrace);
    const outcome = await this.#operation.send(this, withoutKey(input, EXTRAS_KEY), params);
    if (outcome instanceof CallError) return outcome;

    const { kind, name } = this.target;
    const { interimTypes = [] } = this.#operation;
    const isAuxiliary = this.purpose !== 'run';
    const { resultType = 'complete' } = outcome.result;
    const result = withoutKey(withoutHopMeta(outcome.result), 'resultType');
    if (resultType === 'complete') {
      this.#parts = (isAuxiliary ? interimParts : resultParts)(kind, name, result);
      return { outputs: this.#parts.outputs, unsent: outcome.unsent, isInterim: isAuxiliary };
    }

    const type = interimTypes.find((each) => each === resultType);
    if (type === undefined || (type === 'task' && !acceptsTasks(this.sender))) {
      const message = 'The upstream gave a type of result that was not agreed for this request.';
      return upstreamError(GatewayErrorCode.upstreamFailed, message);
    }
    const { handle, free } = splitHandle(result, type === 'task' ? 'taskId' : 'requestState');
    this.#parts = interimParts(kind, name, free);
    this.#unseen = { ...handle, resultType };
    this.heldCall = outcome.heldCall;
    this.isFinal = true;
    return { outputs: this.#parts.outputs, isInterim: true };
  }

  onNotification(notification: Notification): Promise<void> {
    return relayNotification(this.context, this, notification);
  }

  reply(outcome: CallOutcome<Kind>): Sent<To> {
    const result = outcome instanceof CallError ? this.#failed(outcome) : this.#joined(outcome);
    if (result instanceof CallError) {
      if (this.heldCall) abandonHeldCall(sharedStateOf(this).bus, this.heldCall);
      return result;
    }
    this.result = withMaskedCounts(result, this.masked);
    return this;
  }

  #joined(outputs: Parts['outputs']): JsonObject | CallError {
    const joined = this.#parts?.join(outputs);
    if (!joined) return unusableEdit(this.exchange, UNUSABLE_EDIT);
    return this.#unseen ? { ...joined, ...this.#unseen } : { ...joined, resultType: 'complete' };
  }

  #failed(error: CallError): JsonObject | CallError {
    if (this.question !== undefined) return confirmationRequest(this.question.text);
    if (error.type !== 'upstream_error') return error;
    const result = this.target.errorResult?.(error);
    return result ? { ...result, resultType: 'complete' } : withRelayedCode(this.context, error);
  }
}
