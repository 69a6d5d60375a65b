import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import { text } from 'node:stream/consumers';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Reusable } from '../../../src/util/reusable.ts';
import { post, rpc } from '../../mcp/support.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { fromSecret, manifests, secret } from '../../support/mcp/manifests.ts';

/** Answers as an agent does, which will do for a REST tool too. */
async function startBackEnd() {
  const seen: { socket: Socket; authorization?: string; url?: string }[] = [];
  const server = createServer({ keepAliveTimeout: 60_000 }, async (request, response) => {
    const { socket, headers, url } = request;
    seen.push({ socket, authorization: headers.authorization, url });
    const { id } = JSON.parse((await text(request)) || '{}');
    const result = { kind: 'message', role: 'agent', messageId: 'm', parts: [{ kind: 'text', text: 'Hi' }] };
    response
      .setHeader('content-type', 'application/json')
      .end(JSON.stringify({ jsonrpc: '2.0', id, result }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, seen };
}

const message = { kind: 'message', role: 'user', messageId: 'm', parts: [{ kind: 'text', text: 'Hi' }] };

describe.each([
  { field: 'restTools', path: '/passthrough/it', body: {} },
  { field: 'agents', path: '/a2a/it', body: rpc('message/send', { message }) },
])('one of the $field, over a reload,', ({ field, path, body }) => {
  async function start() {
    const backEnd = await startBackEnd();
    const yaml = ({ token = 'first', other = 'a', route = '/one' } = {}) =>
      manifests(
        {
          [field]: [
            { name: 'it', url: backEnd.url + route, bearerTokenFrom: fromSecret('tokens', 'it') },
            { name: 'other', url: `${backEnd.url}/${other}`, bearerTokenFrom: fromSecret('tokens', 'other') },
          ],
        },
        secret('tokens', { it: token, other }),
      );
    const gateway = await startTestGateway(yaml());
    async function call() {
      const response = await post(gateway.url + path, body);
      expect(await response.text()).toContain('Hi');
      return backEnd.seen.at(-1)!;
    }
    return { gateway, yaml, call };
  }

  it('keeps its connection while another changes, and closes it when it is removed', async () => {
    const { gateway, yaml, call } = await start();
    const { socket } = await call();

    await gateway.reload(yaml({ other: 'b' }));
    expect((await call()).socket).toBe(socket);

    await gateway.reload(manifests({}));
    await expect.poll(() => socket.destroyed).toBe(true);
  });

  it('is rebuilt when its Secret or its settings change', async () => {
    const { gateway, yaml, call } = await start();
    expect(await call()).toMatchObject({ authorization: 'Bearer first', url: '/one' });

    await gateway.reload(yaml({ token: 'second' }));
    expect(await call()).toMatchObject({ authorization: 'Bearer second', url: '/one' });

    await gateway.reload(yaml({ token: 'second', route: '/two' }));
    expect(await call()).toMatchObject({ authorization: 'Bearer second', url: '/two' });
  });
});

describe('what is leased', () => {
  it('is closed once, by its last holder, and then made anew', async () => {
    const reusable = new Reusable();
    const [first, second] = [reusable.leases(), reusable.leases()];
    const closed: number[] = [];
    let made = 0;
    const take = (leases: typeof first) =>
      leases.take(
        'it',
        { a: 1 },
        () => ++made,
        (it) => closed.push(it),
      );
    expect([take(first), take(first), take(second)]).toEqual([1, 1, 1]);

    await first.release();
    await first.release();
    expect(closed).toEqual([]);
    await second.release();

    expect(closed).toEqual([1]);
    expect(take(reusable.leases())).toBe(2);
  });

  it('is tried again after a failure', async () => {
    const reusable = new Reusable();
    const failed = reusable.leases();
    await expect(failed.take('it', null, () => Promise.reject(new Error('no')))).rejects.toThrow('no');

    expect(await reusable.leases().take('it', null, async () => 'made')).toBe('made');
    await failed.release();
    expect(await reusable.leases().take('it', null, async () => 'again')).toBe('made');
  });
});
