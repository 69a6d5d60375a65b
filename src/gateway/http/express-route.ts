import type { IncomingMessage } from 'node:http';
import type { Request, RequestHandler } from 'express';
import type { MaybePromise } from '../../pipeline/engine.ts';
import type { Exchange } from '../exchange.ts';

const exchanges = new WeakMap<IncomingMessage, Exchange>();

export function rememberExchange(exchange: Exchange): void {
  exchanges.set(exchange.request, exchange);
}

/** An express handler that answers through the exchange, so that its reply passes the hooks like any other. */
export function withExchange(
  handler: (exchange: Exchange, params: Request['params']) => MaybePromise<void>,
): RequestHandler {
  return (request) => {
    const exchange = exchanges.get(request);
    if (exchange === undefined) throw new Error('The request did not come through the gateway.');
    return handler(exchange, request.params);
  };
}
