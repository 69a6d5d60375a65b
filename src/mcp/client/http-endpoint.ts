import type { Dispatcher } from 'undici';
import type { Signal } from '../../util/signal.ts';
import { sendRequest, type HttpReply } from '../../net/http-reply.ts';
import { SSE_TYPE } from '../sse.ts';

export interface HttpEndpoint {
  url: URL;
  /** Its owner closes it. */
  dispatcher: Dispatcher;
  /** Sent with every request, and named in lower case. */
  headers?: Record<string, string>;
  /** Default: Streamable HTTP, or else HTTP+SSE if the server turns that down. */
  transport?: 'streamableHttp' | 'sse';
  /** Sees what comes of each POST first, and may turn it into an error of its own. */
  screen?(sending: Promise<HttpReply>): Promise<HttpReply>;
}

interface Sending {
  /** The endpoint's own are added to this object. */
  headers: Record<string, string>;
  body?: string;
  signal?: Signal;
}

export function sendHttp(
  endpoint: HttpEndpoint,
  method: 'GET' | 'POST' | 'DELETE',
  { headers, body, signal }: Sending,
): Promise<HttpReply> {
  const { origin, pathname, search } = endpoint.url;
  Object.assign(headers, endpoint.headers);
  const sending = sendRequest(
    endpoint.dispatcher,
    { origin, path: pathname + search, method, headers, body },
    signal,
  );
  return method === 'POST' && endpoint.screen ? endpoint.screen(sending) : sending;
}

export function isEventStream({ statusCode, headers }: HttpReply): boolean {
  return statusCode === 200 && String(headers['content-type']).toLowerCase().startsWith(SSE_TYPE);
}
