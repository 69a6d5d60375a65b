import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { endOfTurn } from '../net/turn.ts';
import { andThen, type MaybePromise } from '../pipeline/engine.ts';
import { authenticate } from './auth/authenticate.ts';
import { noteTurnedAway } from './decisions/refusals.ts';
import { Exchange } from './exchange.ts';
import { errorBody, HttpError, JSON_HEADERS, tryLater, type ErrorFormat } from './http-error.ts';
import { runPreRequestHook } from './http/hooks.ts';
import { isPreflight, preflightHeaders } from './http/site.ts';
import { requirePlugins } from './plugin-calls.ts';
import type { Replica } from './replica.ts';
import { matchRoute } from './routes.ts';
import { logRequest, traceOf } from './telemetry/log.ts';

type Match = ReturnType<typeof matchRoute>;

/** Takes one request on the main port from arrival to its end. It never rejects. */
export async function handleRequest(
  replica: Replica,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const path = withoutQuery(request.url ?? '');
  const match = matchRoute(path);
  const errorFormat = match?.route.door.errorFormat ?? 'detail';
  const route = match?.route.label ?? 'other';

  const revision = replica.revisions.current;
  if (revision === undefined) {
    refuseUnconfigured(response, errorFormat);
    replica.metrics.countRequest(route, response.statusCode);
    return;
  }

  const exchange = new Exchange({ request, response, path, errorFormat }, replica, revision);
  const release = replica.traffic.requests.take();
  try {
    await endOfTurn();
    await serve(exchange, match);
  } catch (error) {
    await answerFailure(exchange, error).catch((failure: unknown) => {
      exchange.logger.error({ error: traceOf(failure) }, 'request failed');
      response.destroy();
    });
  }
  exchange.afterClose(() => {
    replica.traffic.remove(exchange);
    exchange.release();
    release();
    // 499 is the usual mark of a caller that left before any reply.
    const status = response.headersSent ? response.statusCode : 499;
    replica.metrics.countRequest(route, status);
    logRequest(exchange, route, status);
  });
}

function withoutQuery(url: string): string {
  const mark = url.indexOf('?');
  return mark < 0 ? url : url.slice(0, mark);
}

function serve(exchange: Exchange, match: Match): MaybePromise<void> {
  const { revision, replica } = exchange;
  revision.site.check(exchange);
  if (isPreflight(exchange.request)) return exchange.send(204, preflightHeaders(exchange.request));

  if (match !== undefined) requirePlugins(revision);
  replica.traffic.calls.add(exchange);

  exchange.hooked = true;
  if (!revision.plugins.chain.uses('http_pre_request')) return enter(exchange, match);
  return runPreRequestHook(exchange).then(() => enter(exchange, match));
}

function enter(exchange: Exchange, match: Match): MaybePromise<void> {
  if (match === undefined) return import('./http/app.ts').then((app) => app.serveWithExpress(exchange));
  return andThen(authenticate(exchange, exchange.revision), (caller) => {
    exchange.caller = caller;
    exchange.replica.traffic.calls.chargeTenant(exchange);
    return match.route.door.serve(exchange, match.name);
  });
}

function refuseUnconfigured(response: ServerResponse, format: ErrorFormat): void {
  const { reply } = tryLater(503, 'The gateway has not loaded its config yet. Try again shortly.');
  response.writeHead(reply.status, { ...reply.headers, ...JSON_HEADERS, 'x-request-id': randomUUID() });
  response.end(errorBody(format, reply));
}

async function answerFailure(exchange: Exchange, error: unknown): Promise<void> {
  if (exchange.abandoned) return;
  const expected = error instanceof HttpError;
  if (!expected) exchange.logger.error({ error: traceOf(error) }, 'request failed');

  if (exchange.response.headersSent) {
    if (!exchange.response.writableEnded) exchange.response.destroy();
    return;
  }
  const { reply } = expected
    ? error
    : new HttpError(500, `The gateway failed. Its log has the cause, under ${exchange.requestId}.`);
  if (expected && !error.quotesPlugin && reply.status !== 404) {
    exchange.logger.info({ status: reply.status, reason: reply.error.message }, 'request refused');
    noteTurnedAway(exchange, reply);
  }
  await exchange.sendError(reply);
}
