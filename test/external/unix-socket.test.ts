import { once } from 'node:events';
import { createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FrameReader, toFrame } from '../../src/plugins/external/protobuf/frames.ts';
import { aContext } from '../support/builtins.ts';
import { FOUND, verdict } from './protobuf-bytes.ts';
import { connectGuard, scratchFolder } from './support.ts';
import { seeded } from '../support/seeded.ts';

const path = join(scratchFolder(), 'guard.sock');

const verdictFrame = (allows: boolean) => toFrame(verdict(allows));

/** Each hook call takes the next of `turns`. */
async function guardAnswering(...turns: ((socket: Socket) => unknown)[]) {
  const server = createServer((socket) => {
    const frames = new FrameReader(2 ** 24);
    socket.on('error', () => {});
    socket.on('data', (chunk: Buffer) => {
      for (const request of frames.push(chunk)) {
        if (request.includes('tool_pre_invoke')) turns.shift()?.(socket);
        else socket.write(toFrame(FOUND));
      }
    });
  });
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  return connectGuard({ unixSocket: { path } });
}

describe('frames', () => {
  it('are found whatever the chunk boundaries', async () => {
    const messages = fc.array(
      fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes)),
    );
    const sizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 5 }), fc.integer({ min: 1, max: 700 })), {
      minLength: 1,
    });
    const property = fc.property(messages, sizes, (sent, chunkSizes) => {
      const stream = Buffer.concat(sent.flatMap((message) => [toFrame(message), toFrame(Buffer.alloc(0))]));
      const reader = new FrameReader(300);
      const found: Buffer[] = [];
      for (let at = 0, turn = 0; at < stream.length; turn++) {
        const end = at + (chunkSizes[turn % chunkSizes.length] ?? 1);
        found.push(...reader.push(stream.subarray(at, end)));
        at = end;
      }
      expect(found.map((message) => message.toString('hex'))).toEqual(
        sent.flatMap((message) => [message.toString('hex'), '']),
      );
      expect(reader.isMidFrame).toBe(false);
    });
    await fc.assert(property, seeded(6, 200));
  });
});

describe('a server on a Unix socket', () => {
  it('cannot hand a call the late verdict of one that gave up', async () => {
    const patience = new AbortController();
    let first: Socket | undefined;
    const guard = await guardAnswering(
      (socket) => {
        first = socket;
        patience.abort(new Error('Too late.'));
      },
      (socket) => first?.write(verdictFrame(true), () => socket.write(verdictFrame(false))),
    );
    await expect(guard.call('first', {}, { ...aContext(), signal: patience.signal })).rejects.toThrow(
      'Too late.',
    );
    expect((await guard.call('second')).continueProcessing).toBe(false);
  });

  it.each<[string, (socket: Socket) => unknown, string]>([
    [
      'answers twice',
      (socket) => socket.write(Buffer.concat([verdictFrame(true), verdictFrame(true)])),
      'more than was asked',
    ],
    [
      'sends an empty reply',
      (socket) => socket.write(toFrame(Buffer.alloc(0))),
      'neither a result nor an error',
    ],
    ['sends no protobuf', (socket) => socket.write(toFrame(Buffer.of(18, 99))), 'not the protobuf message'],
    ['speaks HTTP', (socket) => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n'), 'larger than the limit'],
    [
      'hangs up in a frame',
      (socket) => socket.end(verdictFrame(true).subarray(0, 9)),
      'closed the connection',
    ],
  ])('fails only the call on which it %s', async (_name, fault, message) => {
    const guard = await guardAnswering(fault, (socket) => socket.write(verdictFrame(false)));
    await expect(guard.call('first')).rejects.toThrow(message);
    expect((await guard.call('second')).continueProcessing).toBe(false);
  });

  it('is said to be missing, and where', async () => {
    const guard = await connectGuard({ unixSocket: { path: `${path}.none` } });
    expect(guard.remoteState().message).toBe(`There is no socket at ${path}.none. Is the server running?`);
  });
});
