import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { startTestGateway } from '../support/gateway.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { GUARDRAILS, manifests } from '../support/mcp/manifests.ts';
import { elicit, says, type Entry, type Script } from '../support/mcp/script.ts';
import {
  API_KEYS,
  askModern,
  bearer,
  ECHO,
  gatewayFor,
  KEYS,
  MAIL,
  messagesIn,
  openSession,
  post,
} from './support.ts';
import { postModern, replyOf, rpc, startBareServer, startServer, TOKENS } from './support.ts';

describe('what no plugin changed', () => {
  const ODD =
    '{"big":9007199254740993,"float":1.0,"huge":1e400,"zero":-0,"__proto__":{"a":1},"text":"\\ud800"}';

  it.each(['plain', MAIL])('arrives as it was sent, beside the text "%s"', async (text) => {
    const server = await startBareServer(({ id, method }, response) => {
      if (method !== 'tools/call') return;
      const result = `{"content":[{"type":"text","text":"${text}","new":${ODD}}],"later":${ODD},"_meta":${ODD}}`;
      response
        .writeHead(200, { 'content-type': 'application/json' })
        .end(`{"jsonrpc":"2.0","id":${id},"result":${result}}`);
    });
    const gateway = await gatewayFor({ url: server.url }, ...GUARDRAILS);
    const params = `{"name":"tool","arguments":{"text":"${text}","odd":${ODD}},"later":${ODD},"_meta":{"a/b":${ODD}}}`;

    const response = await post(
      gateway.mcp,
      `{"jsonrpc":"2.0","id":18446744073709551617,"method":"tools/call","params":${params}}`,
    );

    const reply = await response.text();
    for (const key of ['odd', 'later', 'a/b'])
      expect(server.requests('tools/call')[0].text).toContain(`"${key}":${ODD}`);
    for (const key of ['new', 'later', '_meta']) expect(reply).toContain(`"${key}":${ODD}`);
    expect(reply).toContain('"id":18446744073709551617');
    expect(reply).not.toContain(MAIL);
  });

  it('includes the unknown fields of a listed tool', async () => {
    const tool = {
      name: 'tool',
      inputSchema: { type: 'object', 'x-new': 1 },
      later: { a: 1 },
      _meta: { b: 2 },
    };
    const server = await startBareServer(({ method }) =>
      method === 'tools/list' ? { tools: [tool], ttlMs: 9, cacheScope: 'public' } : undefined,
    );

    const { result } = await askModern((await gatewayFor({ url: server.url })).mcp, 'tools/list');

    expect(result).toMatchObject({ tools: [tool], ttlMs: 0, cacheScope: 'private' });
  });
});

describe('bad input', () => {
  const call = (params: string) => `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":${params}}`;

  it('gets an error that says why, and reaches no upstream', async () => {
    const server = await startServer('modern', ECHO);
    const { mcp, url } = await gatewayFor({ url: server.url });
    const cases: [Promise<Response>, number, string][] = [
      [post(mcp, '{"jsonrpc":'), 400, 'not valid JSON'],
      [post(mcp, call('{"name":"echo","arguments":{"a":1,"\\u0061":2}}')), 400, 'repeats a key'],
      [
        post(mcp, call(`{"name":"echo","arguments":{"a":${'['.repeat(300)}${']'.repeat(300)}}}`)),
        400,
        'deeper than 256',
      ],
      [post(mcp, call('{"name":"echo","Name":"other"}')), 200, 'params.Name differs only in case'],
      [post(mcp, call('{"name":"echo","argumentſ":{}}')), 200, 'differs only in case'],
      [post(mcp, call('{"name":"echo","arguments":[]}')), 200, 'params.arguments is not valid'],
      [post(mcp, call('{"name":"echo","arguments":{"hookgate.dev/extras":{}}}')), 200, 'Rename the argument'],
      [post(mcp, call('{"name":"nope"}')), 200, 'Unknown tool: nope'],
      [post(mcp, call('{"name":"echo"}'), { 'content-type': 'text/plain' }), 415, 'application/json'],
      [post(mcp, call('{"name":"echo"}'), { 'mcp-protocol-version': '1999-01-01' }), 400, 'not supported'],
      [post(mcp, rpc('tools/call', { name: 'echo' }, null)), 400, 'not a JSON-RPC 2.0'],
      [post(mcp, rpc('tools/list', { cursor: 'made-up' })), 200, 'cursor is not valid'],
      [post(mcp, rpc('constructor')), 200, 'Method not found'],
      [post(mcp, { jsonrpc: '2.0', id: 5, result: {} }), 400, 'No call is waiting'],
      [post(mcp, []), 400, '1 to 100'],
      [post(mcp, Array(101).fill(rpc('ping'))), 400, '1 to 100'],
      [post(mcp, [rpc('initialize', {})]), 400, 'initialize alone'],
      [
        post(mcp, [rpc('ping')], { 'mcp-protocol-version': '2025-11-25' }),
        400,
        'Only 2025-03-26 has batches',
      ],
      [post(`${url}/servers/nope/mcp`, rpc('ping')), 404, 'no upstream of that name'],
      [fetch(mcp), 405, 'by POST'],
    ];

    for (const [sent, status, message] of cases) {
      const response = await sent;
      expect([response.status, (await replyOf(response)).error.message]).toEqual([
        status,
        expect.stringContaining(message),
      ]);
    }
    expect(server.requests('tools/call')).toEqual([]);
  });
});

async function startWithUsers(script: Script, era: 'modern' | 'legacy', rules?: object[]) {
  const server = await startServer(era, script);
  const gateway = await startTestGateway(
    manifests({ auth: { apiKeys: API_KEYS, rules }, upstreams: [{ name: 'up', url: server.url }] }, KEYS),
  );
  return { server, url: gateway.url, mcp: `${gateway.url}/mcp` };
}

describe('a legacy session', () => {
  it.each([
    ['2024-11-05', '2024-11-05'],
    ['2025-06-18', '2025-06-18'],
    ['2030-01-01', '2025-11-25'],
  ])('that asks for %s speaks %s', async (protocolVersion, spoken) => {
    const gateway = await startTestGateway(manifests({}));

    expect((await openSession(`${gateway.url}/mcp`, { protocolVersion }))['mcp-protocol-version']).toBe(
      spoken,
    );
  });

  it('takes a batch in 2025-03-26, and answers only its requests', async () => {
    const { mcp } = await startWithUsers(ECHO, 'legacy');
    const session = await openSession(mcp, { protocolVersion: '2025-03-26' }, 'ann');
    const notice = { jsonrpc: '2.0', method: 'notifications/initialized' };

    const replies = await replyOf(
      post(mcp, [notice, rpc('tools/call', { name: 'up_echo' }, 'a'), 7], session),
    );

    expect(replies).toMatchObject([
      { id: 'a', result: says('nothing') },
      { id: null, error: { code: -32600 } },
    ]);
    expect((await post(mcp, [notice], session)).status).toBe(202);
  });

  it("is its caller's alone, and DELETE ends it, its stream and its upstream session", async () => {
    const { server, mcp } = await startWithUsers(ECHO, 'legacy');
    const session = await openSession(mcp, {}, 'ann');
    const statusWith = async (headers = {}) =>
      (await post(mcp, rpc('tools/call', { name: 'up_echo' }), { ...session, ...headers })).status;
    const stream = await fetch(mcp, { headers: session });

    expect(await statusWith()).toBe(200);
    expect(await statusWith(bearer('bob'))).toBe(404);
    expect(await statusWith({ 'mcp-session-id': `${session['mcp-session-id']}A` })).toBe(404);
    await fetch(mcp, { method: 'DELETE', headers: session });

    expect(await statusWith()).toBe(404);
    expect(await stream.text()).toBe('');
    await expect.poll(() => server.received.filter(({ verb }) => verb === 'DELETE')).toHaveLength(1);
  });

  it('keeps a call running when the caller hangs up', async () => {
    const gate = Promise.withResolvers<void>();
    const outcome = Promise.withResolvers<boolean>();
    const run: Entry['run'] = async (_args, call) => {
      await call.progress(1);
      await gate.promise;
      outcome.resolve(call.signal.aborted);
      return says('Done.');
    };
    const { mcp } = await startWithUsers({ tools: { ...ECHO.tools, work: { run } } }, 'modern');
    const session = await openSession(mcp, {}, 'ann');

    const response = await post(
      mcp,
      rpc('tools/call', { name: 'up_work', _meta: { progressToken: 1 } }),
      session,
    );
    await response.body?.cancel();
    await post(mcp, rpc('tools/call', { name: 'up_echo' }), session);
    gate.resolve();

    expect(await outcome.promise).toBe(false);
  });
});

describe.each(ERAS)('the requestState for a %s server', (era) => {
  it('works only for its caller and its tool', async () => {
    const tool: Entry = {
      run: async (_args, call) => says((await call.ask({ it: elicit('Sure?') })).it.action),
    };
    const { mcp } = await startWithUsers({ tools: { one: tool, two: tool } }, era);
    const call = (name: string, user: 'ann' | 'bob', retry = {}) =>
      askModern(mcp, 'tools/call', { name, ...retry }, { user, capabilities: { elicitation: {} } });

    const { requestState, inputRequests } = (await call('up_one', 'ann')).result;
    const retry = {
      requestState,
      inputResponses: { [Object.keys(inputRequests)[0]]: { action: 'decline' } },
    };

    expect((await call('up_one', 'bob', retry)).error.message).toContain('not issued to this caller');
    expect((await call('up_two', 'ann', retry)).error.message).toContain('not issued to this caller');
    expect((await call('up_one', 'ann', retry)).result.content[0].text).toBe('decline');
  });
});

describe('access rules', () => {
  it('decide what is listed, called, watched and explained, on both routes', async () => {
    const script = {
      ...ECHO,
      resources: { 'test://a': { run: () => ({ text: 'a' }) } },
      instructions: 'Echo first.',
    };
    const { url } = await startWithUsers(script, 'modern', [
      { effect: 'allow', users: ['ann'], tools: ['up_echo'] },
    ]);
    const ann = await connectClient('legacy', `${url}/servers/up/mcp`, { token: TOKENS.ann });
    const bob = await connectClient('legacy', `${url}/mcp`, { token: TOKENS.bob });

    expect([await ann.toolNames(), await ann.say('echo'), ann.client.getInstructions()]).toEqual([
      ['echo'],
      'nothing',
      'Echo first.',
    ]);
    expect([await bob.toolNames(), bob.client.getInstructions()]).toEqual([[], undefined]);
    for (const name of ['up_echo', 'up_missing'])
      await expect(bob.call(name)).rejects.toMatchObject({ code: -31003 });
    await expect(ann.client.subscribeResource({ uri: 'test://a' })).rejects.toMatchObject({ code: -31003 });
  });
});

describe('a stream', () => {
  it('is read from the upstream no faster than the caller reads it', async () => {
    const total = 2000;
    const stalled = Promise.withResolvers<number>();
    const server = await startBareServer(async ({ id, method, params }, response) => {
      if (method !== 'tools/call') return;
      const event = (message: object) => `data: ${JSON.stringify({ jsonrpc: '2.0', ...message })}\n\n`;
      const fields = { progressToken: params._meta.progressToken, message: 'x'.repeat(32_768) };
      response.writeHead(200, { 'content-type': 'text/event-stream' });
      for (let progress = 0; progress < total; progress++) {
        if (response.write(event({ method: 'notifications/progress', params: { ...fields, progress } })))
          continue;
        const timer = setTimeout(() => stalled.resolve(progress), 300);
        await once(response, 'drain');
        clearTimeout(timer);
      }
      stalled.resolve(total);
      response.end(event({ id, result: says('Done.') }));
    });
    const gateway = await gatewayFor({ url: server.url });

    const response = await postModern(gateway.mcp, 'tools/call', {
      name: 'tool',
      _meta: { progressToken: 'mine' },
    });
    expect(await stalled.promise).toBeLessThan(total / 2);

    let relayed = 0;
    for await (const { params } of messagesIn(response)) if (params?.progressToken === 'mine') relayed++;
    expect(relayed).toBe(total);
  });

  it('keeps apart the progress of callers who chose the same token', async () => {
    const both = Promise.withResolvers<void>();
    let started = 0;
    const run: Entry['run'] = async ({ text }, call) => {
      if (++started === 2) both.resolve();
      await both.promise.then(() => call.progress(1, 1, text));
      return says(text);
    };
    const server = await startServer('legacy', { tools: { work: { run } } });
    const gateway = await gatewayFor({
      url: server.url.replace('/mcp', '/sse'),
      transport: 'sse',
      sessions: 'shared',
    });
    const messagesFor = async (text: string) =>
      Array.fromAsync(
        messagesIn(
          await postModern(gateway.mcp, 'tools/call', {
            name: 'work',
            arguments: { text },
            _meta: { progressToken: 1 },
          }),
        ),
      );

    expect(await Promise.all(['a', 'b'].map(messagesFor))).toMatchObject(
      ['a', 'b'].map((message) => [{ params: { progressToken: 1, message } }, { result: says(message) }]),
    );
  });
});
