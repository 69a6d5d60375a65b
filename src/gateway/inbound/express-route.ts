import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import type { Exchange } from '../call/exchange.ts';
import type { Served } from '../call/protocol-handler.ts';

const exchanges = new WeakMap<IncomingMessage, Exchange>();

export function rememberExchange(exchange: Exchange): void {
  exchanges.set(exchange.request, exchange);
}

/** An express handler that answers through the exchange, so that its reply passes the hooks like any other. */
export function withExchange(
  handler: (exchange: Exchange, params: Request['params']) => Served,
): RequestHandler {
  return async (request, _response, next) => {
    const exchange = exchanges.get(request);
    if (exchange === undefined) throw new Error('The request did not come through the gateway.');
    const error = await handler(exchange, request.params);
    if (error !== undefined) next(error);
  };
}
