import type { JsonObject } from '../../api/json.ts';
import { errorReply, type Reply, type Request } from '../../mcp/jsonrpc.ts';
import type { Call } from '../../pipeline/call.ts';
import { checkOutputs, type Performed, type Refused } from '../../pipeline/guard.ts';
import type { PostPayload, PrePayload } from '../../pipeline/guard.ts';
import { PLUGIN_ERROR_CODE } from '../../pipeline/reply.ts';
import { callThrough, type Attempted as AnyAttempt, type TraceHeaders } from '../call-path.ts';
import type { Exchange } from '../exchange.ts';
import { pluginHeaders } from '../http/headers.ts';
import { rejectionFor } from '../jsonrpc/answer.ts';
import { unusableEditReply } from '../plugin-calls.ts';
import { failureIn, type Failed, type Outcome } from '../upstreams/relay.ts';
import { describedIn, wayIn, type Front } from './card.ts';
import { NO_REPLY, type AgentConnection, type Sending } from './connection.ts';
import { CallerIds } from './ids.ts';
import { unusableEdit, viewOfRequest, viewOfResult, type RequestView } from './payloads.ts';
import { A2aError, A2aErrorCode, isStreamed, VERSION_HEADER } from './protocol.ts';
import { activatedExtensions, checkedParams, type Asked } from './request.ts';
import { normalize, PARAMS, ShapeError, shapeOfResult } from './shapes.ts';
import { listOwnTasks } from './task-list.ts';
import { TextSeams } from './text-seams.ts';

export const NO_INTERFACE = "The agent's card offers no JSON-RPC interface of A2A 1.0 or 0.3.";

export interface Visit extends Asked {
  exchange: Exchange;
  front: Front;
  /** Sends one event of a stream, and resolves when the caller can take more. False if the reply has ended. */
  emit(result: JsonObject): Promise<boolean>;
}

/** The last reply, from what the post hooks left. A stream that ends well has none. */
type Finish = (checked: Pick<Performed<'agent', unknown>, 'outputs' | 'failure'>) => Reply | undefined;
type Attempted = AnyAttempt<'agent', Finish>;

/** The only way from the door to an agent: access rules, pre hooks, the request, post hooks. */
export async function relay(visit: Visit, agent: AgentConnection): Promise<Reply | undefined> {
  const { exchange, params, headers } = visit;
  const { agents } = exchange.revision;
  const view = viewOfRequest(params);
  const guarded = await callThrough(
    exchange,
    {
      kind: 'agent',
      request: { agent_id: agent.spec.name, messages: view.messages, parameters: view.parameters, headers },
      serverId: agent.serverId,
      reroute: (name) => ({ serverId: agents.get(name)?.serverId }),
      signal: exchange.signal,
    },
    async (payload, trace, call) => {
      let attempt: Attempt | undefined;
      try {
        const target = agents.get(payload.agent_id);
        if (target === undefined) throw unusableEdit('it named an agent that does not exist.');
        attempt = new Attempt(visit, target, call);
        return await attempt.run(approvedParams(visit, view, payload), payload, trace);
      } catch (error) {
        const unsent = !attempt?.hasSent;
        if (error instanceof ShapeError) return failed({ ...invalidReply(error.message), unsent });
        if (error instanceof A2aError) return { value: () => replyToError(exchange, error), unsent };
        throw error;
      }
    },
  );
  return guarded.refused ? rejectionFor(guarded.refused) : guarded.value(guarded);
}

export function replyToError(exchange: Exchange, { error }: A2aError): Reply {
  return {
    error: error.code === PLUGIN_ERROR_CODE ? unusableEditReply(exchange, error.message).error : error,
  };
}

function approvedParams({ params }: Visit, view: RequestView, payload: PrePayload<'agent'>): JsonObject {
  const { messages, parameters, system_prompt, model, tools } = payload;
  if (system_prompt || model || tools?.length) throw unusableEdit('it set system_prompt, model or tools.');
  if (messages === view.messages && parameters === view.parameters) return params;
  return checkedParams(view.join(messages, parameters));
}

function invalidReply(problem: string): Failed {
  return errorReply(A2aErrorCode.invalidAgentResponse, `The agent's reply is not valid A2A. ${problem}`);
}

function failed(outcome: Failed): Attempted {
  return {
    failure: failureIn(outcome),
    unsent: outcome.unsent,
    value: ({ failure }) => errorReply(outcome.error.code, failure?.message ?? '', failure?.data),
  };
}

/** One result as the post hooks get it, and the way back from their edits. */
interface Shown {
  outputs: PostPayload<'agent'>[];
  join(outputs: readonly PostPayload<'agent'>[] | undefined): JsonObject;
}

/** An approved call, at the agent that the plugins settled on. */
class Attempt {
  hasSent = false;
  readonly #visit: Visit;
  readonly #agent: AgentConnection;
  readonly #call: Call;
  readonly #ids: CallerIds;
  readonly #seams = new TextSeams();

  constructor(visit: Visit, agent: AgentConnection, call: Call) {
    const { revision, caller } = visit.exchange;
    this.#visit = visit;
    this.#agent = agent;
    this.#call = call;
    this.#ids = new CallerIds(revision.upstreams.commons.sealer, agent.spec.name, caller.principal);
  }

  async run(
    approved: JsonObject,
    { headers }: PrePayload<'agent'>,
    trace?: TraceHeaders,
  ): Promise<Attempted | Refused> {
    const { exchange, method } = this.#visit;
    const params = normalize(approved, PARAMS, this.#ids.toAgent);
    const sending: Sending = {
      headers: { ...pluginHeaders(headers ?? {}), ...trace, [VERSION_HEADER]: method.version },
      signal: exchange.signal,
      onHead: (replied) =>
        Object.assign(exchange.replyHeaders, activatedExtensions(this.#visit.headers, replied)),
    };
    if (isStreamed(method)) return this.#stream(this.#agent.stream(this.#request(params), sending));

    const ask = (each: JsonObject): Promise<Outcome> => this.#agent.call(this.#request(each), sending);
    const outcome = await (method.operation === 'list' ? listOwnTasks(params, this.#ids, ask) : ask(params));
    if (outcome.error) return this.#failed(outcome);
    if (method.operation === 'card') return this.#card(outcome.result);
    const shown = this.#show(outcome.result);
    return { outputs: shown.outputs, value: ({ outputs }) => ({ result: shown.join(outputs) }) };
  }

  #request(params: JsonObject): Request {
    this.hasSent = true;
    const { exchange, method } = this.#visit;
    const tenant = method.version === '1.0' ? this.#agent.spec.interfaceTenant : undefined;
    return { id: exchange.requestId, method: method.name, params: { ...params, tenant } };
  }

  async #stream(outcomes: AsyncIterable<Outcome>): Promise<Attempted | Refused> {
    let isEmpty = true;
    for await (const outcome of outcomes) {
      if (outcome.error) return this.#failed(outcome);
      const shown = this.#show(outcome.result);
      const checked = await checkOutputs(this.#call, 'agent', this.#agent.spec.name, shown);
      if (checked.refusal) return checked;
      isEmpty = false;
      if (!(await this.#visit.emit(shown.join(checked.outputs)))) break;
    }
    return isEmpty ? failed(NO_REPLY) : { value: () => undefined };
  }

  #card(card: JsonObject): Attempted {
    const way = wayIn(card, this.#agent.spec, this.#visit.front);
    if (way === undefined) return failed(invalidReply(NO_INTERFACE));
    const shown = this.#show(describedIn(card));
    return {
      outputs: shown.outputs,
      value: ({ outputs }) => ({ result: { ...shown.join(outputs), ...way } }),
    };
  }

  #show(result: JsonObject): Shown {
    const shape = shapeOfResult(this.#visit.method, result);
    const view = viewOfResult(normalize(result, shape, this.#ids.toCaller), shape, this.#seams);
    return {
      outputs: [{ agent_id: this.#agent.spec.name, messages: view.messages }],
      join(outputs) {
        const { messages = [], tool_calls } = outputs?.[0] ?? {};
        if (tool_calls?.length) throw unusableEdit('it set tool_calls.');
        return view.join(messages);
      },
    };
  }

  /** A caller that hangs up is not a failure of the agent's. */
  #failed(outcome: Failed): Attempted {
    this.#visit.exchange.signal.throwIfAborted();
    return failed(outcome);
  }
}
