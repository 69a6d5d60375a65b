import type { EventSourceMessage } from 'eventsource-parser';
import { readEvents, SSE_TYPE } from '../sse.ts';
import type { Transport } from './channel.ts';
import { ConnectionError, statusError } from './errors.ts';
import { isEventStream, sendHttp, type HttpEndpoint } from './http-endpoint.ts';

/** The transport of 2024-11-05: one stream from the server, whose first event says where to POST. */
export async function openHttpSse(
  endpoint: HttpEndpoint,
  limit: number,
  opening: AbortSignal,
): Promise<Transport> {
  opening.throwIfAborted();
  const lifetime = new AbortController();
  const { signal } = lifetime;
  const giveUp = (): void => lifetime.abort(opening.reason);
  opening.addEventListener('abort', giveUp);

  try {
    const response = await sendHttp(endpoint, 'GET', { headers: { accept: SSE_TYPE }, signal });
    if (!isEventStream(response)) {
      response.discard();
      throw statusError(response.statusCode);
    }
    const events = readEvents(response.body, limit);
    const first = await events.next();
    const inbox = { ...endpoint, url: inboxUrl(first.done ? undefined : first.value, endpoint.url) };
    return {
      messages: messagesOf(events),
      send: (body) => post(inbox, body),
      close: async () => lifetime.abort(),
    };
  } catch (error) {
    lifetime.abort();
    throw error;
  } finally {
    opening.removeEventListener('abort', giveUp);
  }
}

function inboxUrl(event: EventSourceMessage | undefined, base: URL): URL {
  const url = event?.event === 'endpoint' ? URL.parse(event.data, base.href) : null;
  if (!url) throw new ConnectionError('The stream did not start with an endpoint event.');
  // The credentials go along, so they must stay with this server.
  if (url.origin !== base.origin)
    throw new ConnectionError('The server named an endpoint on another origin.');
  return url;
}

const POST_TIMEOUT_MS = 60_000;

async function post(inbox: HttpEndpoint, body: string): Promise<void> {
  const headers = { 'content-type': 'application/json' };
  const response = await sendHttp(inbox, 'POST', {
    headers,
    body,
    signal: AbortSignal.timeout(POST_TIMEOUT_MS),
  });
  response.discard();
  if (response.statusCode >= 300) throw statusError(response.statusCode);
}

async function* messagesOf(events: AsyncIterable<EventSourceMessage>): AsyncGenerator<string> {
  for await (const { event = 'message', data } of events) if (event === 'message') yield data;
}
