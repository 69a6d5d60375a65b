import { createParser, type EventSourceMessage } from 'eventsource-parser';
import { BodyTooLargeError } from '../net/body.ts';

export const SSE_TYPE = 'text/event-stream';
export const SSE_HEADERS = {
  'content-type': SSE_TYPE,
  'cache-control': 'no-store',
  'x-accel-buffering': 'no',
};
export const SSE_KEEP_ALIVE = ': keep-alive\n\n';

/** Where a reader has got to, and how long the server wants it to wait before it comes back. */
export interface StreamPosition {
  lastEventId?: string;
  retryMs?: number;
}

/** `json` is what `JSON.stringify` wrote, so it has no line break. */
export function formatEvent(json: string): string {
  return `event: message\ndata: ${json}\n\n`;
}

/** The events that have data. It reads no faster than they are taken; `limit` bounds each of them. */
export async function* readEvents(
  body: AsyncIterable<Uint8Array>,
  limit: number,
  position: StreamPosition = {},
): AsyncGenerator<EventSourceMessage> {
  const ready: EventSourceMessage[] = [];
  let overflowed = false;
  const decoder = new TextDecoder();
  const parser = createParser({
    maxBufferSize: limit,
    onEvent: (event) => ready.push(event),
    onId: (id) => (position.lastEventId = id),
    onRetry: (delay) => (position.retryMs = delay),
    onError: (error) => (overflowed ||= error.type === 'max-buffer-size-exceeded'),
  });

  for await (const chunk of body) {
    parser.feed(decoder.decode(chunk, { stream: true }));
    for (const event of ready.splice(0)) {
      if (event.data.length > limit) throw new BodyTooLargeError(limit);
      if (event.data !== '') yield event;
    }
    if (overflowed) throw new BodyTooLargeError(limit);
  }
}
