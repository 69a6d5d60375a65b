import { ErrorCode, isRequest, toMessage } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, invalid, rejected } from '../../call-error.ts';
import { listFilter } from '../../call/authorize.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { ProtocolHandler } from '../../call/protocol-handler.ts';
import type { AgentConnection } from '../../upstreams/a2a/connection.ts';
import { VERSION_HEADER, versionOf } from '../../upstreams/a2a/protocol.ts';
import { readJson, unreadable } from '../json-body.ts';
import { wordRpcError } from '../jsonrpc/answer.ts';
import { RpcResponder } from '../jsonrpc/responder.ts';
import { sendUncached } from '../plain-json.ts';
import { callAgent, NO_INTERFACE } from './agent-call.ts';
import { accessFields, describedIn, type GatewayAddress } from './card.ts';
import { admit } from './request.ts';

const NOT_A_REQUEST = invalid(ErrorCode.invalidRequest, 'Send one JSON-RPC 2.0 request, with an id.', {
  status: 400,
});
// The official client resolves the card's path against the URL that it is given, as a browser would.
const NO_NAME = "The agent's name is missing. End the agent's URL with a slash: /a2a/{agent}/.";

/** Serves /a2a/{agent}: calls by POST, and the card by GET, there and at its well-known paths. */
export const a2aHandler: ProtocolHandler = {
  wordError: wordRpcError,

  async serve(exchange, name = '') {
    const agent = exchange.revision.agents.get(name);
    if (agent === undefined) {
      return rejected(404, name === '' ? NO_NAME : 'This gateway has no agent of that name.');
    }
    const { method } = exchange.request;
    if (method === 'GET' || method === 'HEAD') return serveCard(exchange, agent);
    if (exchange.path.endsWith('.json'))
      return rejected(405, 'Read the card by GET.', { allow: 'GET, HEAD' });
    if (method !== 'POST') return rejected(405, 'Send A2A calls by POST.', { allow: 'GET, HEAD, POST' });
    return serveCall(exchange, agent);
  },
};

function gatewayAddressOf({ request, revision }: Exchange, { spec }: AgentConnection): GatewayAddress {
  const { host, 'x-forwarded-proto': forwarded } = request.headers;
  const scheme = /^https\b/i.test(String(forwarded)) ? 'https' : 'http';
  return {
    url: spec.publicUrl ?? `${scheme}://${host}/a2a/${spec.name}`,
    auth: revision.config.gateway.spec.auth,
  };
}

async function serveCard(exchange: Exchange, agent: AgentConnection): Promise<CallError | undefined> {
  const maySee = await listFilter(exchange, 'agent');
  if (!maySee(agent.spec.name, agent.serverId)) return rejected(403, 'You may not use this agent.');

  // An agent may have a card for each version. A client that names none is one of 0.3.
  const asked = exchange.headers[VERSION_HEADER];
  const headers = { [VERSION_HEADER]: asked ? (versionOf(asked) ?? '1.0') : '0.3' };
  const outcome = await agent.card({ headers, signal: exchange.signal });
  if (outcome instanceof CallError) return rejected(outcome.timedOut ? 504 : 502, outcome.message);

  const access = accessFields(outcome.result, agent.spec, gatewayAddressOf(exchange, agent));
  if (access === undefined) return rejected(502, NO_INTERFACE);
  // Its URL may come from this request's headers, so no cache may give it to another caller.
  return sendUncached(exchange, { ...describedIn(outcome.result), ...access });
}

async function serveCall(exchange: Exchange, agent: AgentConnection): Promise<CallError | undefined> {
  const body = await readJson(exchange);
  if (body instanceof CallError) return body;
  if (body.value === undefined) return unreadable('The body is empty.');
  const request = toMessage(body.value);
  if (!request || !isRequest(request)) return NOT_A_REQUEST;

  const responder = new RpcResponder(exchange);
  const emit = async (result: JsonObject): Promise<boolean> => {
    const isOpen = await responder.open();
    if (isOpen) await responder.reply(request.id, { result });
    return isOpen;
  };
  const asked = admit(request, exchange.headers);
  const address = gatewayAddressOf(exchange, agent);
  const last =
    asked instanceof CallError ? asked : await callAgent(exchange, agent, { ...asked, address, emit });
  if (last) await responder.reply(request.id, last);
  return responder.end();
}
