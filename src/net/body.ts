import type { Readable } from 'node:stream';

export class BodyTooLargeError extends Error {
  readonly limit: number;

  constructor(limit: number) {
    super(`The body is larger than the limit of ${limit} bytes.`);
    this.limit = limit;
  }
}

export function joinChunks(chunks: readonly Buffer[]): Buffer {
  return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
}

/**
 * Reads a whole body. Past `limit` bytes it rejects and leaves the stream paused, so that a server can still
 * answer 413. A client should then destroy the stream. `refusalAt` can end it sooner, in the same way.
 */
export function readBody(
  body: Readable,
  limit: number,
  refusalAt?: (size: number) => Error | undefined,
): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const cutShort = (): void => {
      if (!body.readableEnded) reject(new Error('The connection closed before the body ended.'));
    };
    const collect = (chunk: Buffer): void => {
      size += chunk.length;
      chunks.push(chunk);
      const refusal = size > limit ? new BodyTooLargeError(limit) : refusalAt?.(size);
      if (refusal === undefined) return;
      body.off('data', collect).pause();
      chunks.length = 0;
      reject(refusal);
    };

    body.on('error', reject);
    if (body.destroyed) {
      reject(body.errored ?? new Error('The body can no longer be read.'));
      return;
    }
    body.on('data', collect);
    body.on('end', () => resolve(joinChunks(chunks)));
    body.on('close', cutShort);
  });
}
