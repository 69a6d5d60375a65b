import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { fromSecret, GUARDRAILS, manifests, secret } from '../support/mcp/manifests.ts';
import { elicit, says, type Script, type Wire } from '../support/mcp/script.ts';
import { hasRedis, startRedis, type TestRedis } from '../support/redis.ts';
import {
  askModern,
  ECHO,
  hanging,
  MAIL,
  messagesIn,
  openSession,
  PAIRINGS,
  post,
  replyOf,
  rpc,
  startServer,
} from './support.ts';

const SCRIPT: Script = {
  tools: {
    ...ECHO.tools,
    session: { run: (_args, { sessionId = '' }) => says(sessionId) },
    log: {
      run: (_args, call) =>
        call
          .log('quiet')
          .then(() => call.log('loud', 'error'))
          .then(() => says('Done.')),
    },
    interview: {
      async run(_args, call) {
        const { first } = await call.ask({ first: elicit('First?') });
        await call.progress(1, 2, MAIL);
        const { second } = await call.ask({ second: elicit('Second?') });
        return says(`${first.content.answer} ${second.content.answer} ${MAIL}`);
      },
    },
  },
  resources: { 'test://a': { run: () => ({ text: 'a' }) } },
};

const onElicit = ({ message }: Wire) => ({ action: 'accept', content: { answer: message } });

async function startReplicas(url: string, redisUrl?: string) {
  const spec = {
    upstreams: [{ name: 'up', prefix: '', url }],
    redis: redisUrl && { urlFrom: fromSecret('redis', 'url') },
  };
  const yaml = manifests(spec, secret('redis', { url: redisUrl ?? 'none' }), ...GUARDRAILS);
  const gateways = await Promise.all([startTestGateway(yaml), startTestGateway(yaml)]);
  const [a, b] = gateways.map((gateway) => `${gateway.url}/mcp`);
  let turn = 0;
  /** Like a load balancer that is as unsticky as can be. */
  const inTurn: typeof fetch = (_input, init) => fetch(init?.method === 'POST' && turn++ % 2 ? b : a, init);
  return { a, b, gateways, inTurn };
}

describe('two replicas without Redis', () => {
  it.each(PAIRINGS)('serve a $client client from a $server server in turn', async ({ client, server }) => {
    const { a, inTurn } = await startReplicas((await startServer(server, SCRIPT)).url);
    const { say } = await connectClient(client, a, { fetch: inTurn });

    for (const text of ['a', 'b', 'c']) expect(await say('echo', { text })).toBe(text);
  });

  it('carry rounds between a modern client and a modern server', async () => {
    const { a, inTurn } = await startReplicas((await startServer('modern', SCRIPT)).url);
    const { say } = await connectClient('modern', a, { fetch: inTurn, onElicit });

    expect(await say('interview')).toMatch(/^First\? Second\? [^@]+$/);
  });

  it('say that Redis is needed when an answer misses its call', async () => {
    const { a, b, inTurn } = await startReplicas((await startServer('legacy', SCRIPT)).url);
    const { say } = await connectClient('modern', a, { fetch: inTurn, onElicit });
    const session = await openSession(a, { capabilities: { elicitation: {} } });
    const messages = messagesIn(await post(a, rpc('tools/call', { name: 'interview' }), session));
    const { id } = (await messages.next()).value;

    await expect(say('interview')).rejects.toThrow('needs spec.redis');
    expect((await replyOf(post(b, { jsonrpc: '2.0', id, result: {} }, session))).error.message).toContain(
      'needs spec.redis',
    );
    await messages.return(undefined);
  });
});

describe.skipIf(!hasRedis())('two replicas with Redis', () => {
  let redis: TestRedis;
  beforeAll(async () => {
    redis = await startRedis();
  });
  afterAll(() => redis.stop());

  it.each([...PAIRINGS, { client: 'legacy', server: 'legacy', usesSessionStream: true } as const])(
    'bring the answers of a $client client to a $server server',
    async ({ client, server, ...options }) => {
      const { a, inTurn } = await startReplicas((await startServer(server, SCRIPT, options)).url, redis.url);
      const { say } = await connectClient(client, a, { fetch: inTurn, onElicit });
      const progress: string[] = [];

      // Each call takes an odd number of requests, so the second starts on the other replica.
      for (const _turn of [1, 2]) {
        const said = await say(
          'interview',
          {},
          { onprogress: ({ message }: Wire) => progress.push(message) },
        );
        expect(said).toMatch(/^First\? Second\? [^@]+$/);
      }
      expect(progress.length).toBeGreaterThan(1);
      expect(progress.join()).not.toContain(MAIL);
    },
  );

  it.each(ERAS)('use one upstream session for a %s client, also after it has expired', async (era) => {
    const server: Wire = await startServer('legacy', SCRIPT);
    const { a, inTurn } = await startReplicas(server.url, redis.url);
    const { call } = await connectClient(era, a, { fetch: inTurn });
    const sessionsOfFourCalls = async () => {
      server.received.length = 0;
      await Promise.all([1, 2, 3, 4].map(() => call('session')));
      const used = server.requests('tools/call').map(({ headers }: Wire) => headers['mcp-session-id']);
      return [...new Set(used)].filter((id) => server.sessions.has(id));
    };

    expect(await sessionsOfFourCalls()).toHaveLength(1);
    await server.forgetSessions();
    expect(await sessionsOfFourCalls()).toHaveLength(1);
  });

  it('keep the upstream session when one of them stops', async () => {
    const server = await startServer('legacy', SCRIPT);
    const { a, b, gateways } = await startReplicas(server.url, redis.url);

    await askModern(a, 'tools/call', { name: 'echo' });
    await gateways[0].close();
    await askModern(b, 'tools/call', { name: 'echo' });

    const [first, ...later] = server.requests('tools/call').map(({ headers }) => headers['mcp-session-id']);
    expect(later).toEqual([first]);
  });

  it.each(ERAS)(
    "share a legacy session's cancellations, log level, subscriptions and end, before a %s server",
    async (era) => {
      const { state, tool } = hanging();
      const server = await startServer(era, { ...SCRIPT, tools: { ...SCRIPT.tools, hang: tool } });
      const { a, b } = await startReplicas(server.url, redis.url);
      const session = await openSession(a);
      const stream = messagesIn(await fetch(a, { headers: session }));

      const hung = post(a, rpc('tools/call', { name: 'hang' }, 7), session);
      await expect.poll(() => state.started).toBe(1);
      await post(b, { jsonrpc: '2.0', method: 'notifications/cancelled', params: { requestId: 7 } }, session);
      expect(await replyOf(hung)).toBeUndefined();
      await expect.poll(() => state.cancelled).toBe(1);

      await post(b, rpc('logging/setLevel', { level: 'error' }), session);
      const logged = await Array.fromAsync(
        messagesIn(await post(a, rpc('tools/call', { name: 'log' }), session)),
      );
      expect(logged.map(({ params }) => params?.data)).toEqual(['loud', undefined]);

      await post(b, rpc('resources/subscribe', { uri: 'test://a' }), session);
      let update: Wire;
      void stream.next().then(({ value }) => (update = value));
      await expect
        .poll(() => server.updated('test://a').then(() => update?.params))
        .toEqual({ uri: 'test://a' });

      await fetch(b, { method: 'DELETE', headers: session });
      await Array.fromAsync(stream);
      const later = await startReplicas(server.url, redis.url);
      for (const url of [a, later.a]) expect((await post(url, rpc('ping'), session)).status).toBe(404);
    },
  );

  it('put nothing readable into Redis', async () => {
    const { a, inTurn } = await startReplicas((await startServer('legacy', SCRIPT)).url, redis.url);
    const monitor = await redis.client.monitor();
    const commands: string[] = [];
    monitor.on('monitor', (_time, args: string[]) => commands.push(args.join(' ')));
    const { client, say } = await connectClient('modern', a, { fetch: inTurn, onElicit });

    await say('interview');
    await client.close();
    await expect
      .poll(() => commands.filter((command) => /^publish/i.test(command)).length)
      .toBeGreaterThan(1);
    monitor.disconnect();

    expect(commands.join()).not.toMatch(/example\.com|Second\?|anonymous/);
  });

  it('serve calls while Redis is away, and find each other again', async () => {
    const { a, inTurn } = await startReplicas((await startServer('legacy', SCRIPT)).url, redis.url);
    await redis.kill();
    const legacy = await connectClient('legacy', a, { fetch: inTurn });

    for (const text of ['a', 'b']) expect(await legacy.say('echo', { text })).toBe(text);

    await redis.restart();
    const { say } = await connectClient('modern', a, { fetch: inTurn, onElicit });
    await expect.poll(() => say('interview').catch(String)).toMatch(/^First\? Second\?/);
  });
});
