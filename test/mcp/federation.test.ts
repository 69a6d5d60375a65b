import { createServer as createTlsServer } from 'node:https';
import { describe, expect, it } from 'vitest';
import { createAuthority, encryptKey } from '../support/certificates.ts';
import { startTestGateway } from '../support/gateway.ts';
import { compileYaml } from '../support/manifests.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { fromSecret, manifests, secret } from '../support/mcp/manifests.ts';
import { says, serveHttp, type Script, type Wire } from '../support/mcp/script.ts';
import { freePort } from '../support/ports.ts';
import {
  API_KEYS,
  askModern,
  closedAfterTest,
  ECHO,
  gatewayFor,
  hanging,
  KEYS,
  sendJson,
} from './support.ts';
import {
  messagesIn,
  openSession,
  post,
  rpc,
  startBareServer,
  startServer,
  subscribe,
  TOKENS,
} from './support.ts';

function naming(label: string, ...names: string[]): Script {
  return { tools: Object.fromEntries(names.map((name) => [name, { run: () => says(label) }])) };
}

async function federate(upstreams: object[], ...others: object[]) {
  const gateway = await startTestGateway(manifests({ upstreams }, ...others));
  const health = (name: string) => gateway.status().upstreams.find((each) => each.name === name);
  return { gateway, health, ...(await connectClient('legacy', `${gateway.url}/mcp`)) };
}

describe('names', () => {
  it('that clash go to the earlier upstream, even while it is away, and are reported', async () => {
    const [first, second] = await Promise.all([
      startServer('modern', naming('first', 'find')),
      startServer('legacy', naming('second', 'find', 'own')),
    ]);
    const upstreams = Object.entries({ first, second }).map(([name, { url }]) => ({ name, url, prefix: '' }));
    const { gateway, health, say, toolNames } = await federate(upstreams);

    expect([await toolNames(), await say('find')]).toEqual([['find', 'own'], 'first']);
    expect(health('second')).toEqual({ name: 'second', state: 'ok', tools: 1, clashes: ['find'] });
    expect(await (await connectClient('modern', `${gateway.url}/servers/second/mcp`)).say('find')).toBe(
      'second',
    );

    await first.close();
    await expect(say('find')).rejects.toThrow('Upstream first failed');
    await expect.poll(toolNames).toEqual(['own']);
    await expect(say('find')).rejects.toThrow('Upstream first failed');
  });

  it('that a filter leaves out can be neither listed nor called, on either route', async () => {
    const server = await startServer('modern', naming('ran', 'read_file', 'read_secret', 'write_file'));
    const { gateway, say, toolNames } = await federate([
      { name: 'fs', url: server.url, tools: { include: ['read_*'], exclude: ['*_secret'] } },
    ]);
    const direct = await connectClient('modern', `${gateway.url}/servers/fs/mcp`);

    expect([await toolNames(), await direct.toolNames()]).toEqual([['fs_read_file'], ['read_file']]);
    await expect(say('fs_read_secret')).rejects.toThrow('Unknown tool');
    await expect(direct.say('write_file')).rejects.toThrow('Unknown tool');
    expect(server.requests('tools/call')).toEqual([]);
  });

  it('that are new can be called at once, though the server announced nothing', async () => {
    const script = naming('ran', 'old');
    const { say } = await federate([{ name: 'up', url: (await startServer('legacy', script)).url }]);

    Object.assign(script.tools ?? {}, naming('ran', 'new').tools);

    expect(await say('up_new')).toBe('ran');
  });

  it('of resources lead to the upstream that lists them, or something like them', async () => {
    const serving = (text: string, uri: string, template: string): Script => ({
      resources: { [uri]: { run: () => ({ text }) } },
      templates: { [template]: { run: () => ({ text }) } },
    });
    const one = await startServer('modern', serving('one', 'doc://b/listed', 'doc://a/{id}/page'));
    const two = await startServer('legacy', serving('two', 'doc://a/1/page', 'doc://b/{id}'));
    const { client } = await federate(Object.entries({ one, two }).map(([name, { url }]) => ({ name, url })));
    const read = async (uri: string) => (await client.readResource({ uri })).contents[0].text;

    expect(
      await Promise.all(['doc://b/listed', 'doc://a/1/page', 'doc://a/2/page', 'doc://b/2'].map(read)),
    ).toEqual(['one', 'two', 'one', 'two']);
    await expect(read('other://a')).rejects.toThrow('no upstream lists anything like it');
  });
});

describe('lists', () => {
  it('are read to their last page, and served in pages that any replica can continue', async () => {
    const tools = Array.from({ length: 2100 }, (_, index) => ({
      name: `t${index}`,
      inputSchema: { type: 'object' },
    }));
    const invalid = {
      name: 'bad',
      inputSchema: { type: 'object', properties: { a: { type: 'object', 'x-mcp-header': 'A' } } },
    };
    const server = await startBareServer(({ method, params: { cursor } }) => {
      if (method !== 'tools/list') return undefined;
      if (cursor === undefined) return { tools: tools.slice(0, 700), nextCursor: '' };
      return cursor === ''
        ? { tools: tools.slice(700), nextCursor: 'loop' }
        : { tools: [invalid], nextCursor: 'loop' };
    });
    const replicas = await Promise.all([gatewayFor({ url: server.url }), gatewayFor({ url: server.url })]);

    const pages: Wire[] = [];
    do
      pages.push(
        (await askModern(replicas[pages.length % 2].mcp, 'tools/list', { cursor: pages.at(-1)?.nextCursor }))
          .result,
      );
    while (pages.at(-1).nextCursor);

    expect(pages.map((page) => page.tools.length)).toEqual([1000, 1000, 100]);
    expect(pages.flatMap((page) => page.tools.map(({ name }: Wire) => name))).toEqual(
      tools.map(({ name }) => name).sort(),
    );
  });
});

describe('an upstream', () => {
  it.each(ERAS)('that starts late is picked up and announced, if it is %s', async (era) => {
    const port = await freePort();
    const steady = await startServer('modern', ECHO);
    const { health, heard, say, toolNames } = await federate([
      { name: 'late', url: `http://127.0.0.1:${port}/mcp` },
      { name: 'steady', url: steady.url },
    ]);

    expect(health('late')).toMatchObject({
      state: 'unreachable',
      tools: 0,
      message: expect.stringContaining('ECONNREFUSED'),
    });
    expect(await toolNames()).toEqual(['steady_echo']);
    await expect(say('late_echo')).rejects.toThrow('Upstream late has not been reached');
    await startServer(era, ECHO, { port });

    await expect.poll(() => heard('tools/list_changed')).not.toEqual([]);
    expect([await say('late_echo'), health('late')?.state]).toEqual(['nothing', 'ok']);
  });

  it('that never answers keeps neither the gateway nor the others waiting', async () => {
    const [mute, steady] = await Promise.all([
      closedAfterTest(serveHttp(() => {})),
      startServer('legacy', ECHO),
    ]);

    const { gateway, health, toolNames } = await federate(
      Object.entries({ mute, steady }).map(([name, { url }]) => ({ name, url })),
    );

    expect(gateway.status().ready).toBe(true);
    expect(health('mute')?.state).not.toBe('ok');
    expect(await toolNames()).toEqual(['steady_echo']);
  });

  it('that is replaced by one of the other era is followed', async () => {
    const modern = await startServer('modern', naming('modern', 'which'));
    const { say } = await federate([{ name: 'up', url: modern.url }]);
    const which = () => say('up_which').catch(String);
    expect(await which()).toBe('modern');

    await modern.close();
    const legacy = await startServer('legacy', naming('legacy', 'which'), { port: modern.port });
    await expect.poll(which).toBe('legacy');

    await legacy.close();
    await startServer('modern', naming('modern', 'which'), { port: modern.port });
    await expect.poll(which).toBe('modern');
  });

  it('that forgets its sessions is given new ones unnoticed, with their subscriptions', async () => {
    const server: Wire = await startServer('legacy', {
      ...ECHO,
      resources: { 'test://a': { run: () => ({ text: 'a' }) } },
    });
    const { client, heard, say } = await federate([{ name: 'up', url: server.url }]);
    await subscribe('legacy', client, ['test://a']);

    await server.forgetSessions();
    await expect
      .poll(() => server.updated('test://a').then(() => heard('resources/updated')))
      .not.toEqual([]);

    await server.forgetSessions();
    expect(await say('up_echo')).toBe('nothing');
  });

  it.each(ERAS)(
    'that is %s and was away when a stream opened is subscribed to once it is back',
    async (era) => {
      const script = { ...ECHO, resources: { 'test://a': { run: () => ({ text: 'a' }) } } };
      const first = await startServer(era, script);
      const gateway = await gatewayFor({ url: first.url });
      const session = await openSession(gateway.mcp);
      await post(gateway.mcp, rpc('resources/subscribe', { uri: 'test://a' }), session);
      await first.close();
      const stream = await fetch(gateway.mcp, { headers: session });
      const heard: string[] = [];
      void Array.fromAsync(messagesIn(stream), ({ method }) => heard.push(method)).catch(String);

      const second = await startServer(era, script, { port: first.port });

      await expect
        .poll(() => second.updated('test://a').then(() => heard))
        .toContain('notifications/resources/updated');
    },
  );

  it('that answers GET with 405 is asked once for each session', async () => {
    const server = await startServer('legacy', ECHO, { hasNoSessionStream: true });
    const { say } = await federate([{ name: 'up', url: server.url }]);

    await say('up_echo');
    // Unknown names bring a listing a second at most, so these take longer than several retries would.
    await expect
      .poll(() => say('up_missing').catch(() => server.requests('tools/list').length))
      .toBeGreaterThan(2);

    const asked = server.received
      .filter(({ verb }) => verb === 'GET')
      .map(({ headers }) => headers['mcp-session-id']);
    expect(asked).toHaveLength(2);
    expect(new Set(asked).size).toBe(2);
  });

  it.each(ERAS)(
    'that is %s and stays silent is cancelled, and one that goes on for ever too',
    async (era) => {
      const { state, tool } = hanging();
      const run = (args: Wire, call: Wire) => {
        const timer = setInterval(() => call.progress(Date.now()).catch(String), 20);
        return tool.run(args, call).finally(() => clearInterval(timer));
      };
      const { url } = await startServer(era, { tools: { silent: tool, endless: { run } } });
      const { call } = await federate([
        { name: 'a', url, timeoutSeconds: 0.3 },
        { name: 'b', url, maxCallSeconds: 0.3 },
      ]);

      await expect(call('a_silent')).rejects.toThrow('upstream a was silent for 0.3 s');
      await expect(call('b_endless', {}, { onprogress: () => {} })).rejects.toThrow(
        'upstream b did not finish in 0.3 s',
      );
      await expect.poll(() => state.cancelled - state.started).toBe(0);
    },
  );

  it.each(ERAS)('that is %s cannot send more than maxReplyBytes', async (era) => {
    const { say } = await federate([
      { name: 'up', url: (await startServer(era, ECHO)).url, maxReplyBytes: 2048 },
    ]);

    await expect(say('up_echo', { text: 'x'.repeat(3000) })).rejects.toThrow('limit of 2048 bytes');
    expect(await say('up_echo')).toBe('nothing');
  });
});

describe('sessions on a legacy server', () => {
  it.each([
    [undefined, 3],
    ['shared', 1],
  ])('with sessions: %s, three clients of two users have %i', async (sessions, count) => {
    const { url } = await startServer('legacy', {
      tools: { session: { run: (_args, { sessionId = '' }) => says(sessionId) } },
    });
    const gateway = await startTestGateway(
      manifests({ auth: { apiKeys: API_KEYS }, upstreams: [{ name: 'up', url, sessions }] }, KEYS),
    );
    const callers = [
      ['modern', TOKENS.ann],
      ['modern', TOKENS.bob],
      ['legacy', TOKENS.bob],
    ] as const;
    const clients = await Promise.all(
      callers.map(([era, token]) => connectClient(era, `${gateway.url}/mcp`, { token })),
    );

    const seen = await Promise.all([...clients, ...clients].map(({ say }) => say('up_session')));

    expect(new Set(seen).size).toBe(count);
  });

  it('outlast a reload that leaves the connection as it is, and are closed by one that does not', async () => {
    const server: Wire = await startServer('legacy', {
      tools: { session: { run: (_args, { sessionId = '' }) => says(sessionId) } },
      resources: { 'test://a': { run: () => ({ text: 'a' }) } },
    });
    const upstream = { name: 'up', url: server.url };
    const { gateway, client, heard, say } = await federate([upstream]);
    await subscribe('legacy', client, ['test://a']);
    const before = await say('up_session');

    await gateway.reload(manifests({ upstreams: [{ ...upstream, prefix: 'new' }] }));
    await expect.poll(() => heard('tools/list_changed')).not.toEqual([]);
    expect(await say('new_session')).toBe(before);

    await gateway.reload(
      manifests({ upstreams: [{ ...upstream, headers: [{ name: 'X-New', value: '1' }] }] }),
    );
    await expect.poll(() => server.sessions.has(before)).toBe(false);
    await expect
      .poll(() => server.updated('test://a').then(() => heard('resources/updated')))
      .not.toEqual([]);
  });
});

describe('credentials', () => {
  it("are the upstream's own, never the caller's", async () => {
    const server = await startServer('modern', ECHO);
    const headers = [
      { name: 'X-Team', value: 'blue' },
      { name: 'X-Key', valueFrom: fromSecret('up', 'key') },
    ];
    const upstreams = [{ name: 'up', url: server.url, headers, bearerTokenFrom: fromSecret('up', 'token') }];
    const gateway = await startTestGateway(
      manifests(
        { auth: { apiKeys: API_KEYS }, upstreams },
        KEYS,
        secret('up', { key: 'k-1\n', token: 't-1\n' }),
      ),
    );
    const traceparent = `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`;

    await askModern(
      `${gateway.url}/mcp`,
      'tools/call',
      { name: 'up_echo', _meta: { traceparent } },
      { user: 'ann', headers: { cookie: TOKENS.ann } },
    );

    const [call] = server.requests('tools/call');
    expect(call.headers).toMatchObject({
      authorization: 'Bearer t-1',
      'x-key': 'k-1',
      'x-team': 'blue',
      traceparent,
    });
    expect(call.body.params._meta.traceparent).toBe(traceparent);
    expect(JSON.stringify(server.received)).not.toContain(TOKENS.ann);
  });

  it("that an upstream turns down give the caller an error, not the upstream's challenge", async () => {
    const server = await startBareServer(({ id, method }, response) => {
      if (method !== 'tools/call') return;
      sendJson(
        response.setHeader('www-authenticate', 'Bearer'),
        { id, error: { code: 1, message: 'Bad token t-1' } },
        401,
      );
    });
    const { call } = await federate([{ name: 'up', url: server.url }]);

    await expect(call('up_tool')).rejects.toMatchObject({
      code: -31010,
      message: expect.stringMatching(/HTTP 401\. Check the credentials[^:]*$/),
    });
  });

  it('can be a private CA and a client certificate', async () => {
    const authority = await createAuthority();
    const [own, other, client] = await Promise.all([
      authority.server(),
      authority.server('elsewhere'),
      authority.client('gateway'),
    ]);
    const urlWith = async (identity: object) => {
      const createServer: Wire = (listener: Wire) =>
        createTlsServer({ ...identity, requestCert: true }, listener);
      return (await startServer('legacy', ECHO, { createServer })).url.replace('http', 'https');
    };
    const [url, misnamed] = await Promise.all([urlWith(own), urlWith(other)]);
    const caFrom = fromSecret('tls', 'ca');
    const tls = {
      caFrom,
      certFrom: fromSecret('tls', 'cert'),
      keyFrom: fromSecret('tls', 'key'),
      keyPasswordFrom: fromSecret('tls', 'password'),
    };

    const { gateway, health, say } = await federate(
      [
        { name: 'mutual', url, tls },
        { name: 'lenient', url: misnamed, tls: { ...tls, checkHostname: false } },
        { name: 'misnamed', url: misnamed, tls },
        { name: 'untrusted', url },
        { name: 'anonymous', url, tls: { caFrom } },
      ],
      secret('tls', { ...client, key: encryptKey(client.key, 'open'), password: 'open' }),
    );

    expect([await say('mutual_echo'), await say('lenient_echo')]).toEqual(['nothing', 'nothing']);
    expect(gateway.status().upstreams.map(({ state }) => state)).toEqual([
      'ok',
      'ok',
      'unreachable',
      'unreachable',
      'unreachable',
    ]);
    expect(health('misnamed')?.message).toBe('The TLS handshake failed (ERR_TLS_CERT_ALTNAME_INVALID).');
  });

  it('that cannot be used fail the revision, and the last one serves on', async () => {
    const { url } = await startServer('modern', ECHO);
    const { gateway, say } = await federate([{ name: 'up', url }]);
    const broken = {
      name: 'up',
      url: url.replace('http', 'https'),
      tls: { caFrom: fromSecret('tls', 'ca') },
    };

    await gateway.reload(manifests({ upstreams: [broken] }, secret('tls', { ca: 'no certificate' })));

    expect(JSON.stringify(gateway.status())).toContain('Upstream up: The TLS CA is not a PEM certificate.');
    expect(await say('up_echo')).toBe('nothing');
  });
});

describe('a manifest', () => {
  it.each([
    [{}, 'Set exactly one of url, command.'],
    [{ url: 'http://files/mcp', tls: {} }, 'tls needs a url that starts with https://.'],
    [{ url: 'http://files/mcp', cwd: 'here' }, 'env and cwd need a command.'],
    [{ command: ['server'], transport: 'sse' }, 'need a url'],
    [
      { url: 'http://files/mcp', headers: [{ name: 'Mcp-Session-Id', value: 'a' }] },
      'sets this header itself',
    ],
  ])('with the upstream %j is told: %s', (fields, message) => {
    expect(compileYaml(manifests({ upstreams: [{ name: 'up', ...fields }] })).errors).toEqual([
      expect.stringContaining(message),
    ]);
  });
});
