import { StringDecoder } from 'node:string_decoder';
import { createParser, type EventSourceParser, type EventSourceMessage } from 'eventsource-parser';
import { BodyTooLargeError } from '../net/body.ts';

export const SSE_TYPE = 'text/event-stream';
export const SSE_HEADERS = {
  'content-type': SSE_TYPE,
  'cache-control': 'no-store',
  'x-accel-buffering': 'no',
};
export const SSE_KEEP_ALIVE = ': keep-alive\n\n';
const NEWLINE = 0x0a;
const UTF8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Where a reader has got to, and how long the server wants it to wait before it comes back. */
export interface StreamPosition {
  lastEventId?: string;
  retryMs?: number;
}

/** `json` is what `JSON.stringify` wrote, so it has no line break. */
export function formatEvent(json: string): string {
  return `event: message\ndata: ${json}\n\n`;
}

/** Cuts the bytes of a stream into events. `limit` bounds each of them. */
export class EventDecoder {
  readonly #limit: number;
  readonly #parser: EventSourceParser;
  readonly #ready: EventSourceMessage[] = [];
  #text: StringDecoder | undefined;
  #overflowed = false;

  constructor(limit: number, position: StreamPosition = {}) {
    this.#limit = limit;
    this.#parser = createParser({
      maxBufferSize: limit,
      onEvent: (event) => event.data !== '' && this.#ready.push(event),
      onId: (id) => (position.lastEventId = id),
      onRetry: (delay) => (position.retryMs = delay),
      onError: (error) => (this.#overflowed ||= error.type === 'max-buffer-size-exceeded'),
    });
  }

  feed(chunk: Uint8Array): void {
    // A chunk that ends in a line break cuts no character, and most replies are one such chunk.
    const isWhole = this.#text === undefined && chunk.at(-1) === NEWLINE;
    this.#parser.feed(isWhole ? UTF8.decode(chunk) : (this.#text ??= new StringDecoder()).write(chunk));
  }

  /** The next event that has data, or undefined if that needs more bytes. */
  next(): EventSourceMessage | undefined {
    const event = this.#ready.shift();
    if (event ? event.data.length > this.#limit : this.#overflowed) throw new BodyTooLargeError(this.#limit);
    return event;
  }
}

/** It reads no faster than the events are taken. */
export async function* readEvents(
  body: AsyncIterable<Uint8Array>,
  limit: number,
  position?: StreamPosition,
): AsyncGenerator<EventSourceMessage> {
  const events = new EventDecoder(limit, position);
  for await (const chunk of body) {
    events.feed(chunk);
    for (let event = events.next(); event; event = events.next()) yield event;
  }
}
