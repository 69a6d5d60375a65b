import { ErrorCode, isRequest, toMessage, type Reply, type Request } from '../../mcp/jsonrpc.ts';
import { listFilter } from '../authorize.ts';
import type { Door } from '../door.ts';
import type { Exchange } from '../exchange.ts';
import { HttpError, JSON_HEADERS } from '../http-error.ts';
import { reject } from '../jsonrpc/answer.ts';
import { readRpcBody } from '../jsonrpc/body.ts';
import { Outlet } from '../jsonrpc/outlet.ts';
import { describedIn, wayIn, type Front } from './card.ts';
import type { AgentConnection } from './connection.ts';
import { A2aError, VERSION_HEADER, versionOf } from './protocol.ts';
import { NO_INTERFACE, relay, replyToError } from './relay.ts';
import { admit } from './request.ts';

const NOT_A_REQUEST = reject(400, ErrorCode.invalidRequest, 'Send one JSON-RPC 2.0 request, with an id.');
// The official client resolves the card's path against the URL that it is given, as a browser would.
const NO_NAME = "The agent's name is missing. End the agent's URL with a slash: /a2a/{agent}/.";

/** Serves /a2a/{agent}: calls by POST, and the card by GET, there and at its well-known paths. */
export const a2aDoor: Door = {
  errorFormat: 'jsonrpc',

  async serve(exchange, name = '') {
    const agent = exchange.revision.agents.get(name);
    if (agent === undefined) {
      throw new HttpError(404, name === '' ? NO_NAME : 'This gateway has no agent of that name.');
    }
    const { method } = exchange.request;
    if (method === 'GET' || method === 'HEAD') return serveCard(exchange, agent);
    if (exchange.path.endsWith('.json'))
      throw new HttpError(405, 'Read the card by GET.', { allow: 'GET, HEAD' });
    if (method !== 'POST') throw new HttpError(405, 'Send A2A calls by POST.', { allow: 'GET, HEAD, POST' });
    return serveCall(exchange, agent);
  },
};

function frontOf({ request, revision }: Exchange, { spec }: AgentConnection): Front {
  const { host, 'x-forwarded-proto': forwarded } = request.headers;
  const scheme = /^https\b/i.test(String(forwarded)) ? 'https' : 'http';
  return {
    url: spec.publicUrl ?? `${scheme}://${host}/a2a/${spec.name}`,
    auth: revision.config.gateway.spec.auth,
  };
}

async function serveCard(exchange: Exchange, agent: AgentConnection): Promise<void> {
  const maySee = await listFilter(exchange, 'agent');
  if (!maySee(agent.spec.name, agent.serverId)) throw new HttpError(403, 'You may not use this agent.');

  // An agent may have a card for each version. A client that names none is one of 0.3.
  const asked = exchange.headers[VERSION_HEADER];
  const headers = { [VERSION_HEADER]: asked ? (versionOf(asked) ?? '1.0') : '0.3' };
  const outcome = await agent.card({ headers, signal: exchange.signal });
  if (outcome.error) throw new HttpError(outcome.timedOut ? 504 : 502, outcome.error.message);

  const way = wayIn(outcome.result, agent.spec, frontOf(exchange, agent));
  if (way === undefined) throw new HttpError(502, NO_INTERFACE);
  const card = JSON.stringify({ ...describedIn(outcome.result), ...way });
  // Its URL may come from this request's headers, so no cache may give it to another caller.
  await exchange.send(200, { ...JSON_HEADERS, 'cache-control': 'no-store' }, card);
}

async function serveCall(exchange: Exchange, agent: AgentConnection): Promise<void> {
  const outlet = new Outlet(exchange);
  const body = await readRpcBody(exchange);
  const message = 'error' in body ? undefined : toMessage(body.value);
  if (message && isRequest(message)) {
    const last = await answer(exchange, agent, message, outlet);
    if (last) await outlet.reply(message.id, last);
  } else {
    await outlet.reply(null, 'error' in body ? body : NOT_A_REQUEST);
  }
  await outlet.end();
}

async function answer(
  exchange: Exchange,
  agent: AgentConnection,
  request: Request,
  outlet: Outlet,
): Promise<Reply | undefined> {
  try {
    return await relay(
      {
        ...admit(request, exchange.headers),
        exchange,
        front: frontOf(exchange, agent),
        async emit(result) {
          const isOpen = await outlet.open();
          if (isOpen) await outlet.reply(request.id, { result });
          return isOpen;
        },
      },
      agent,
    );
  } catch (error) {
    if (error instanceof A2aError) return replyToError(exchange, error);
    throw error;
  }
}
