import { BodyTooLargeError } from '../../../net/body.ts';

const HEADER_BYTES = 4;

/** A big-endian length, then the message. */
export function toFrame(message: Buffer): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(message.length);
  return Buffer.concat([header, message]);
}

/** Finds the messages in a stream of bytes, however it was cut into chunks. */
export class FrameReader {
  readonly #limit: number;
  #chunks: Buffer[] = [];
  #size = 0;
  /** The length of the next message, once its header has been read. */
  #length: number | undefined;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get isMidFrame(): boolean {
    return this.#size > 0 || this.#length !== undefined;
  }

  /** Throws as soon as a header announces more than the limit. */
  push(chunk: Buffer): Buffer[] {
    this.#chunks.push(chunk);
    this.#size += chunk.length;
    const messages: Buffer[] = [];
    while (this.#size >= (this.#length ?? HEADER_BYTES)) {
      if (this.#length === undefined) {
        this.#length = this.#take(HEADER_BYTES).readUInt32BE();
        if (this.#length > this.#limit) throw new BodyTooLargeError(this.#limit);
      } else {
        messages.push(this.#take(this.#length));
        this.#length = undefined;
      }
    }
    return messages;
  }

  #take(count: number): Buffer {
    const [first] = this.#chunks;
    const all = first && this.#chunks.length === 1 ? first : Buffer.concat(this.#chunks);
    this.#chunks = count < all.length ? [all.subarray(count)] : [];
    this.#size -= count;
    return all.subarray(0, count);
  }
}
