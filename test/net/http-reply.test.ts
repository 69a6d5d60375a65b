import { once } from 'node:events';
import { createServer, type RequestListener, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import * as fc from 'fast-check';
import { expect, it, onTestFinished } from 'vitest';
import { Aborter, waitUnlessAborted, type Signal } from '../../src/util/signal.ts';
import { BodyTooLargeError } from '../../src/net/body.ts';
import { createDispatcher } from '../../src/net/dispatcher.ts';
import { sendRequest, type HttpReply } from '../../src/net/http-reply.ts';

async function serving(listener: RequestListener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const dispatcher = createDispatcher();
  onTestFinished(async () => {
    await dispatcher.destroy();
    server.close().closeAllConnections();
  });
  const options = {
    origin: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    path: '/',
    method: 'GET',
  };
  return {
    send: (signal?: Signal) => sendRequest(dispatcher, options, signal),
    plainly: async () => (await dispatcher.request(options)).body.text(),
  };
}

async function* piecesOf(reply: HttpReply) {
  for (let piece = await reply.read(); piece; piece = await reply.read()) yield piece;
}

it("reads what undici's own request reads, whole or as a stream, however the body is cut", async () => {
  let pieces: string[] = [];
  const { send, plainly } = await serving(async (_request, response) => {
    for (const piece of pieces) await new Promise((resolve) => response.write(piece, resolve));
    response.end();
  });
  const piece = fc.tuple(fc.string({ unit: 'grapheme', minLength: 1 }), fc.constantFrom(1, 1, 20_000));

  await fc.assert(
    fc.asyncProperty(fc.array(piece, { maxLength: 4 }), async (parts) => {
      pieces = parts.map(([part, times]) => part.repeat(times));
      const expected = await plainly();
      expect(String(await (await send()).bytes(Infinity))).toBe(expected);
      expect(await text((await send()).body)).toBe(expected);
      expect(await text(piecesOf(await send()))).toBe(expected);
    }),
    { seed: 1, numRuns: 25 },
  );
});

it.each([100, 1_000_000])('refuses a body of %i bytes that is over its limit', async (size) => {
  const { send } = await serving((_request, response) => response.end('x'.repeat(size)));
  const reply = await send();

  await expect(async () => reply.bytes(size - 1)).rejects.toThrow(BodyTooLargeError);
});

it.each(['head', 'body'])('hangs up when it is aborted while it waits for the %s', async (part) => {
  const arrived = Promise.withResolvers<ServerResponse>();
  const { send } = await serving((_request, response) => {
    if (part === 'body') response.write('the start');
    arrived.resolve(response);
  });
  const aborter = new Aborter();
  const sending = send(aborter);
  const reading = part === 'head' ? sending : (await sending).bytes(Infinity);
  const closed = once(await arrived.promise, 'close');

  aborter.abort(new Error('no longer wanted'));

  await expect(reading).rejects.toThrow('no longer wanted');
  await closed;
});

it('ends a wait early when it is aborted', async () => {
  const aborter = new Aborter();
  const waiting = waitUnlessAborted(3_600_000, aborter);
  aborter.abort();

  expect([await waiting, await waitUnlessAborted(1, new Aborter())]).toEqual([false, true]);
});
