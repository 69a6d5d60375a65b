import type { Request } from '../../../mcp/jsonrpc.ts';
import { checkOutputs, type PostPayload, type PrePayload } from '../../../pipeline/post-hooks.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, invalid, upstreamError } from '../../call-error.ts';
import { Call, type CallOutcome, type UpstreamResult } from '../../call/call.ts';
import type { Exchange } from '../../call/exchange.ts';
import { runCall } from '../../call/path.ts';
import { refuse, unusableEdit } from '../../call/refusals.ts';
import { NO_REPLY, type AgentConnection, type Sending } from '../../upstreams/a2a/connection.ts';
import { A2aErrorCode, isStreamed, VERSION_HEADER } from '../../upstreams/a2a/protocol.ts';
import type { Outcome } from '../../upstreams/outbound.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { accessFields, describedIn, type GatewayAddress } from './card.ts';
import { CallerIds, UnknownTaskError } from './ids.ts';
import { UnusableEditError, viewOfRequest, viewOfResult, type RequestView } from './payloads.ts';
import { activatedExtensions, checkedParams, type ParsedRequest } from './request.ts';
import { normalize, PARAMS, ShapeError, shapeOfResult } from './shapes.ts';
import { listOwnTasks } from './task-list.ts';
import { SplitText } from './split-text.ts';

export const NO_INTERFACE = "The agent's card offers no JSON-RPC interface of A2A 1.0 or 0.3.";

export interface AgentRequest extends ParsedRequest {
  address: GatewayAddress;
  /** Sends one event of a stream, and resolves when the caller can take more. False if the reply has ended. */
  emit(result: JsonObject): Promise<boolean>;
}

type Outputs = readonly PostPayload<'agent'>[];
type Attempt = UpstreamResult<'agent'> | CallError;

/** One result as the post hooks get it, and how their edits are put back. */
interface Shown {
  outputs: Outputs;
  join(edited: Outputs): JsonObject;
}

/** Every A2A call reaches its agent through this. It gives the last reply. A stream that ends well has none. */
export function callAgent(
  exchange: Exchange,
  agent: AgentConnection,
  request: AgentRequest,
): Promise<Answer | undefined> {
  const view = viewOfRequest(request.params);
  const { messages, parameters } = view;
  const payload = { agent_id: agent.name, messages, parameters, headers: request.headers };
  return runCall(new AgentCall(exchange, agent, request, view), payload);
}

function invalidReply(problem: string): CallError {
  return upstreamError(A2aErrorCode.invalidAgentResponse, `The agent's reply is not valid A2A. ${problem}`);
}

class AgentCall extends Call<'agent', AgentConnection, Answer | undefined> {
  readonly #request: AgentRequest;
  readonly #view: RequestView;
  readonly #splitText = new SplitText();
  #hasSent = false;
  /** Unset for a stream, whose events have all been sent by the time that it ends. */
  #shown: Shown | undefined;

  constructor(exchange: Exchange, agent: AgentConnection, request: AgentRequest, view: RequestView) {
    super(exchange, agent);
    this.#request = request;
    this.#view = view;
    if (!['send', 'stream'].includes(request.method.operation)) this.purpose = 'followUp';
  }

  reroute(name: string): AgentConnection | undefined {
    return this.exchange.revision.agents.get(name);
  }

  override noSuchTarget(): CallError {
    return this.#errorFor(new UnusableEditError('it named an agent that does not exist.'));
  }

  async send(payload: PrePayload<'agent'>): Promise<Attempt> {
    const { exchange, target, caller } = this;
    // Set only once it is sent, so that a refusal before then does not say that the agent ran.
    const { run } = exchange;
    exchange.run = undefined;
    try {
      const approved = this.#approvedParams(payload);
      if (approved instanceof CallError) return approved.with({ unsent: true });
      const ids = new CallerIds(exchange.revision.sharedState.sealer, target.name, caller.principal);
      const params = normalize(approved, PARAMS, ids.toAgent);
      exchange.run = run;
      return await this.#ask(params, ids);
    } catch (error) {
      return this.#errorFor(error).with({ unsent: !this.#hasSent });
    }
  }

  reply(outcome: CallOutcome<'agent'>): Answer | undefined {
    if (outcome instanceof CallError) return outcome;
    try {
      return this.#shown && { result: this.#shown.join(outcome) };
    } catch (error) {
      return this.#errorFor(error);
    }
  }

  /** The walks over A2A's nested shapes end by throwing. Anything else is a fault, and is thrown on. */
  #errorFor(thrown: unknown): CallError {
    if (thrown instanceof UnusableEditError) return unusableEdit(this.exchange, thrown.message);
    if (thrown instanceof UnknownTaskError) return invalid(A2aErrorCode.taskNotFound, thrown.message);
    if (thrown instanceof ShapeError) return invalidReply(thrown.message);
    throw thrown;
  }

  #approvedParams(payload: PrePayload<'agent'>): JsonObject | CallError {
    const { messages, parameters, system_prompt, model, tools } = payload;
    if (system_prompt || model || tools?.length) {
      return this.#errorFor(new UnusableEditError('it set system_prompt, model or tools.'));
    }
    const isUnchanged = messages === this.#view.messages && parameters === this.#view.parameters;
    return isUnchanged ? this.#request.params : checkedParams(this.#view.join(messages, parameters));
  }

  async #ask(params: JsonObject, ids: CallerIds): Promise<Attempt> {
    const { exchange, target, signal } = this;
    const { method, headers, address } = this.#request;
    const sending: Sending = {
      headers: { ...this.upstreamHeaders, [VERSION_HEADER]: method.version },
      signal,
      onHead: (replied) => Object.assign(exchange.replyHeaders, activatedExtensions(headers, replied)),
    };
    if (isStreamed(method)) return this.#stream(target.stream(this.#rpcRequest(params), sending), ids);

    const ask = (each: JsonObject): Promise<Outcome> => target.call(this.#rpcRequest(each), sending);
    const outcome = await (method.operation === 'list' ? listOwnTasks(params, ids, ask) : ask(params));
    if (outcome instanceof CallError) return outcome;
    if (method.operation !== 'card') return (this.#shown = this.#show(outcome.result, ids));

    const access = accessFields(outcome.result, target.spec, address);
    if (access === undefined) return invalidReply(NO_INTERFACE);
    return (this.#shown = this.#show(describedIn(outcome.result), ids, access));
  }

  #rpcRequest(params: JsonObject): Request {
    this.#hasSent = true;
    const { method } = this.#request;
    const tenant = method.version === '1.0' ? this.target.spec.interfaceTenant : undefined;
    return { id: this.requestId, method: method.name, params: { ...params, tenant } };
  }

  async #stream(outcomes: AsyncIterable<Outcome>, ids: CallerIds): Promise<Attempt> {
    let isEmpty = true;
    for await (const outcome of outcomes) {
      if (outcome instanceof CallError) return outcome;
      const shown = this.#show(outcome.result, ids);
      const checked = await checkOutputs(this.hooks, 'agent', this.target.name, shown);
      if (checked.refusal) return refuse(this.exchange, checked.refusal, this.record);
      isEmpty = false;
      if (!(await this.#request.emit(shown.join(checked.outputs)))) break;
    }
    return isEmpty ? NO_REPLY : { outputs: [] };
  }

  /** `unseen` is the gateway's own, and is added after the post hooks. */
  #show(result: JsonObject, ids: CallerIds, unseen?: JsonObject): Shown {
    const shape = shapeOfResult(this.#request.method, result);
    const view = viewOfResult(normalize(result, shape, ids.toCaller), shape, this.#splitText);
    return {
      outputs: [{ agent_id: this.target.name, messages: view.messages }],
      join([edited]) {
        const { messages = [], tool_calls } = edited ?? {};
        if (tool_calls?.length) throw new UnusableEditError('it set tool_calls.');
        return { ...view.join(messages), ...unseen };
      },
    };
  }
}
