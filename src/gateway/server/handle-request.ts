import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { endOfTurn } from '../../net/turn.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { isPreflight, preflightHeaders } from '../auth/origin-policy.ts';
import { rejected, tryLater, type CallError } from '../call-error.ts';
import { Exchange, type ErrorWording, type Replica } from '../call/exchange.ts';
import { JSON_HEADERS } from '../call/headers.ts';
import { serveRequest } from '../call/path.ts';
import { noteRejection } from '../call/refusals.ts';
import { matchEndpoint } from '../inbound/endpoints.ts';
import { logRequest, traceOf } from '../telemetry/log.ts';

/** Takes one request on the main port from arrival to its end. It never rejects. */
export async function handleRequest(
  replica: Replica,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  const path = withoutQuery(request.url ?? '');
  const { endpoint, name } = matchEndpoint(path);
  const { handler, label } = endpoint;
  const { wordError } = handler;

  const revision = replica.revisions.current;
  if (revision === undefined) {
    refuseUnconfigured(response, wordError);
    replica.metrics.countRequest(label, response.statusCode);
    return;
  }

  const exchange = new Exchange({ request, response, path, wordError }, replica, revision);
  const release = replica.traffic.requests.take();
  try {
    await endOfTurn();
    const error =
      (handler.isForPeople ? revision.origins.checkOwnPage(exchange) : revision.origins.check(exchange)) ??
      (await (isPreflight(request)
        ? exchange.send(204, preflightHeaders(request))
        : serveRequest(exchange, handler, name)));
    if (error !== undefined) await answerWith(exchange, error);
  } catch (fault) {
    await answerFault(exchange, fault);
  }

  exchange.afterClose(() => {
    replica.traffic.remove(exchange);
    exchange.release();
    release();
    // 499 is the usual mark of a caller that left before any reply.
    const status = response.headersSent ? response.statusCode : 499;
    replica.metrics.countRequest(label, status);
    if (replica.logger.isLevelEnabled('debug')) logRequest(exchange, label, status);
  });
}

function withoutQuery(url: string): string {
  const mark = url.indexOf('?');
  return mark < 0 ? url : url.slice(0, mark);
}

function refuseUnconfigured(response: ServerResponse, wordError: ErrorWording): void {
  const error = tryLater(503, 'The gateway has not loaded its config yet. Try again shortly.');
  response.writeHead(error.status, { ...error.headers, ...JSON_HEADERS, 'x-request-id': randomUUID() });
  response.end(wordError(error));
}

/** Only a rejection is logged here. Other errors were logged where they arose, without text that quotes a payload. */
function answerWith(exchange: Exchange, error: CallError): MaybePromise<void> {
  if (exchange.abandoned) return undefined;
  if (error.type === 'rejected' && error.status !== 404 && !exchange.response.headersSent) {
    exchange.logger.info({ status: error.status, reason: error.message }, 'request refused');
    noteRejection(exchange, error);
  }
  return sendOrDisconnect(exchange, error);
}

async function answerFault(exchange: Exchange, fault: unknown): Promise<void> {
  if (exchange.abandoned) return;
  exchange.logger.error({ error: traceOf(fault) }, 'request failed');
  try {
    const message = `The gateway failed. Its log has the cause, under ${exchange.requestId}.`;
    await sendOrDisconnect(exchange, rejected(500, message));
  } catch (second) {
    exchange.logger.error({ error: traceOf(second) }, 'request failed');
    exchange.response.destroy();
  }
}

function sendOrDisconnect(exchange: Exchange, error: CallError): MaybePromise<void> {
  const { response } = exchange;
  if (!response.headersSent) return exchange.sendError(error);
  if (!response.writableEnded) response.destroy();
  return undefined;
}
