import { expect, it } from 'vitest';
import { closedAfterTest, hanging, MAIL, post, rpc } from '../mcp/support.ts';
import { connectClient } from '../support/mcp/clients.ts';
import { startLegacyServer } from '../support/mcp/legacy-server.ts';
import { elicit, says, type Script } from '../support/mcp/script.ts';
import { aGateway, aPlugin, aSecret, fromSecret } from '../support/objects.ts';
import { BRIDGE_ADDRESS, REDIS_URL } from './harness/index.ts';
import { setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('sessions');

it('serves one legacy session whose requests go to two replicas in turn', async () => {
  const slow = hanging();
  const script: Script = {
    tools: {
      slow: slow.tool,
      session: { run: (_args, { sessionId }) => says(`${MAIL} ${sessionId}`) },
      ask: { run: async (_args, call) => says((await call.ask({ it: elicit('Who?') })).it.content.answer) },
    },
    resources: { 'test://a': { run: () => ({ text: 'a' }) } },
  };
  const server = await closedAfterTest(startLegacyServer(script, { host: BRIDGE_ADDRESS }));
  await fixture.apply(
    aSecret('redis', { url: REDIS_URL }),
    aGateway({
      replicas: 2,
      upstreams: [{ name: 'up', url: server.url }],
      redis: { urlFrom: fromSecret('redis', 'url') },
    }),
    aPlugin('pii', { builtin: 'pii_filter', config: { default_mask_strategy: 'redact' } }),
  );
  await fixture.ready('hgw/main', 'hplugin/pii');
  await expect.poll(async () => (await fixture.get('deployment/main-gateway')).status.readyReplicas).toBe(2);
  const replicas = await fixture.replicaUrls();
  expect(new Set(replicas).size).toBe(2);
  await expect
    .poll(async () => (await fixture.get('hgw/main')).status.upstreams)
    .toEqual([{ name: 'up', state: 'ok', tools: 3 }]);

  // The session's own stream stays with the first replica.
  let turn = 0;
  const { client, transport, call, say, heard } = await connectClient('legacy', replicas[0]!, {
    fetch: (_url, init) => fetch(replicas[init?.method === 'GET' ? 0 : turn++ % 2]!, init),
    onElicit: () => ({ action: 'accept', content: { answer: 'Jo' } }),
  });

  // Both replicas mask, and use one session on the server.
  const said = [await say('up_session'), await say('up_session')];
  expect(said[0]).toMatch(/^\[REDACTED\] /);
  const used = server.requests('tools/call').map(({ headers }) => headers['mcp-session-id']);
  expect(used).toEqual([expect.any(String), used[0]]);
  expect(said[1]).toBe(said[0]);

  // An answer and a cancellation each reach the replica that does not have the call.
  expect(await say('up_ask')).toBe('Jo');
  const controller = new AbortController();
  const cancelled = expect(call('up_slow', {}, { signal: controller.signal })).rejects.toThrow('abort');
  await expect.poll(() => slow.state.started).toBe(1);
  controller.abort();
  await cancelled;
  await expect.poll(() => slow.state.cancelled).toBe(1);

  // So does a subscription, for the stream.
  turn = 1;
  await client.subscribeResource({ uri: 'test://a' });
  await server.updated('test://a');
  await expect.poll(() => heard('resources/updated')).toMatchObject([{ params: { uri: 'test://a' } }]);

  const headers = { 'mcp-session-id': transport.sessionId };
  const statuses = () =>
    Promise.all(replicas.map(async (url) => (await post(url, rpc('ping'), headers)).status));
  expect(await statuses()).toEqual([200, 200]);
  await transport.terminateSession();
  expect(await statuses()).toEqual([404, 404]);
});
