import type { Dispatcher } from 'undici';
import { SSE_TYPE } from '../sse.ts';
import { ignore } from './channel.ts';

export interface HttpEndpoint {
  url: URL;
  /** Its owner closes it. */
  dispatcher: Pick<Dispatcher, 'request'>;
  /** Sent with every request, and named in lower case. */
  headers?: Record<string, string>;
  /** Default: Streamable HTTP, or else HTTP+SSE if the server turns that down. */
  transport?: 'streamableHttp' | 'sse';
}

export type HttpResponse = Dispatcher.ResponseData;

export function sendHttp(
  { url, dispatcher, headers: standing }: HttpEndpoint,
  method: 'GET' | 'POST' | 'DELETE',
  { headers, body, signal }: { headers: Record<string, string>; body?: string; signal?: AbortSignal },
): Promise<HttpResponse> {
  const path = url.pathname + url.search;
  return dispatcher.request({
    origin: url.origin,
    path,
    method,
    headers: { ...headers, ...standing },
    body,
    signal,
  });
}

export function isEventStream({ statusCode, headers }: HttpResponse): boolean {
  return statusCode === 200 && String(headers['content-type']).toLowerCase().startsWith(SSE_TYPE);
}

const LINGER_MS = 1000;

/** Lets a body that is about to end do so, since that keeps its connection, and cuts off any other. */
export function discard({ body }: HttpResponse): void {
  if (body.destroyed) return;
  const timer = setTimeout(() => body.destroy(), LINGER_MS).unref();
  body.on('error', ignore).once('close', () => clearTimeout(timer));
  body.resume();
}
