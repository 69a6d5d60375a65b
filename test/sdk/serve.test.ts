import { once } from 'node:events';
import { copyFileSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'node:tls';
import { pino } from 'pino';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { rawNumber } from '../../src/util/json.ts';
import { definePlugin, HookError, testPlugin, type ServeOptions } from '../../src/sdk/index.ts';
import { startService } from '../external/scripted-server.ts';
import { connectGuard, steadyCalls } from '../external/support.ts';
import { aContext } from '../support/builtins.ts';
import { folderWith, hookgate } from '../support/cli.ts';
import { connectClient } from '../support/mcp/clients.ts';
import { freePort } from '../support/ports.ts';
import guard from './fixtures/guard.ts';
import {
  certs,
  clientVariables,
  FIXTURES,
  SERVE_COMMAND,
  makeCertificates,
  serve,
  serverVariables,
  type Files,
} from './support.ts';

const NETWORK = [
  { transport: 'http', server: 'PLUGINS_SERVER_SSL_', client: 'PLUGINS_CLIENT_MTLS_' },
  { transport: 'grpc', server: 'PLUGINS_GRPC_SERVER_SSL_', client: 'PLUGINS_GRPC_CLIENT_MTLS_' },
] as const;

const entryOf = ({ address }: { address: string }) =>
  address.startsWith('http') ? { mcp: { url: address } } : { grpc: { target: address } };
const tlsOption = ({ cert, key, ca }: Files) => ({ certFile: cert, keyFile: key, caFile: ca });

describe('one definition', () => {
  const config = { why: 'Not today.' };
  const logger = pino({ enabled: false });
  beforeAll(() => void vi.spyOn(console, 'log').mockReturnValue());

  it.each([
    ['MCP', async () => entryOf(await serve())],
    ['gRPC', async () => entryOf(await serve({ transport: 'grpc' }))],
    [
      'stdio',
      async () => ({
        mcp: { command: [...SERVE_COMMAND, `--config=${JSON.stringify(config)}`] },
      }),
    ],
  ])('gives the verdicts over %s that it gives in process', async (_name, start) => {
    const remote = await connectGuard(await start());
    await using local = await testPlugin(guard, { config, logger });
    const args = { text: 'secret', id: rawNumber('12345678901234567890') };

    for (const name of ['block', 'mask', 'print']) {
      const { continueProcessing, modifiedPayload, violation } = await remote.call(name, args);
      const expected = await local.invokeHook('tool_pre_invoke', { name, args });
      expect([continueProcessing, modifiedPayload]).toEqual([
        expected.continueProcessing,
        expected.modifiedPayload,
      ]);
      expect(violation && { ...violation, pluginName: 'Guard' }).toEqual(expected.violation);
    }
    for (const name of ['raise', 'misspell']) {
      await expect(remote.call(name)).rejects.toMatchObject({ code: 'PLUGIN_ERROR' });
      await expect(local.invokeHook('tool_pre_invoke', { name, args })).rejects.toThrow(HookError);
    }
    await expect(remote.hook('agent_post_invoke', { agent_id: 'a' })).rejects.toThrow('The plugin failed');
    await expect(local.invokeHook('agent_post_invoke', { agent_id: 'a', messages: [] })).rejects.toThrow(
      'does not run on the hook',
    );
  });

  it("is tested with its resource's settings", async () => {
    await using lenient = await testPlugin(guard, { config, logger, mode: 'audit', onError: 'ignore' });

    for (const name of ['block', 'raise']) {
      expect((await lenient.invokeHook('tool_pre_invoke', { name, args: {} })).continueProcessing).toBe(true);
    }
    await expect(testPlugin(guard, { config: { why: 1 } })).rejects.toThrow('config.why');
  });

  it('is not tested where a call could not reach it', async () => {
    const payload = { name: 'block', args: {} };
    await expect(testPlugin(guard, { config, hooks: ['tool_pre_invok'] })).rejects.toThrow('no handler');

    const disabled = await testPlugin(guard, { config, logger, mode: 'disabled' });
    await expect(disabled.invokeHook('tool_pre_invoke', payload)).rejects.toThrow('does not run');
    await disabled.shutdown();
    await expect(disabled.invokeHook('tool_pre_invoke', payload)).rejects.toThrow('shut down');
  });
});

describe.each(NETWORK)('a server for $transport', ({ transport, ...prefix }) => {
  it('admits only the named client of its CA, with the variables winning over the option', async () => {
    const [own, other] = [await makeCertificates(folderWith()), await makeCertificates(folderWith())];
    const env = serverVariables(own.server, prefix.server);
    const server = await serve({
      transport,
      env,
      tls: { ...tlsOption(other.server), clientName: 'mcp-gateway' },
    });
    const choosy = await serve({
      transport,
      env: { ...env, HOOKGATE_PLUGIN_CLIENT_NAME: 'another-gateway' },
    });
    const stateOf = async (files: Files | undefined, at = server) => {
      const identity = files && clientVariables(files, prefix.client);
      const variables = { ...identity, [`${prefix.client}CA_BUNDLE`]: own.client.ca };
      return (await connectGuard(entryOf(at), { env: variables })).remoteState().state;
    };

    expect(await stateOf(own.client)).toBe('ok');
    const refused = [
      stateOf(undefined),
      stateOf(other.client),
      stateOf(own.server),
      stateOf(own.client, choosy),
    ];
    expect(await Promise.all(refused)).toEqual(Array(4).fill('unreachable'));

    const health = `http://127.0.0.1:${server.healthPort}`;
    expect(await (await fetch(`${health}/health`)).json()).toEqual({ status: 'healthy' });
    expect((await fetch(`${health}/mcp`, { method: 'POST' })).status).toBe(404);
  });

  it('takes a renewed certificate and outlasts a broken one, with no failed call', async () => {
    const { dir, client, server: files } = await makeCertificates(folderWith());
    const server = await serve({ transport, tls: tlsOption(files) });
    const remote = await connectGuard(entryOf(server), {
      env: clientVariables(client, prefix.client),
      rhythm: { maxLinkAgeMs: 0 },
    });
    const calls = steadyCalls(() => remote.call('echo').then(() => sleep(20)), 1);
    async function namesShown() {
      const [cert, key, ca] = [client.cert, client.key, client.ca].map((file) => readFileSync(file));
      const socket = connect({ host: '127.0.0.1', port: server.port, cert, key, ca });
      await once(socket, 'secureConnect');
      const names = socket.getPeerX509Certificate()?.subjectAltName;
      socket.destroy();
      return names;
    }

    await certs(dir, 'plugin', 'Guard', '--force', '--san', 'renewed');
    await expect.poll(namesShown, { interval: 200 }).toContain('renewed');
    writeFileSync(files.cert, 'nonsense');
    await expect.poll(() => server.logs.join()).toContain('holds no PEM certificate');

    expect(await namesShown()).toContain('renewed');
    expect(await calls.stop()).toEqual([]);
  });

  it('tells a handler that its caller gave up, and answers the others before it shuts the plugin down', async () => {
    const events: string[] = [];
    const released = Promise.withResolvers<void>();
    const slow = definePlugin({
      name: 'Guard',
      create: () => ({
        handlers: {
          async tool_pre_invoke({ name }, { signal }) {
            events.push(`began ${name}`);
            await Promise.race([released.promise, once(signal, 'abort')]);
            events.push(`ended ${name}`);
          },
        },
        shutdown: () => void events.push('shut down'),
      }),
    });
    const server = await serve({ transport }, slow);
    const remote = await connectGuard(entryOf(server));
    const patience = new AbortController();
    const abandoned = remote.call('a', {}, { ...aContext(), signal: patience.signal }).catch(() => 'gave up');
    await expect.poll(() => events).toContain('began a');
    patience.abort();
    await expect.poll(() => events).toContain('ended a');

    const inFlight = remote.call('b');
    await expect.poll(() => events).toContain('began b');
    const closed = server.close();
    await expect.poll(() => remote.remoteState().state).toBe('unreachable');
    released.resolve();

    expect(await Promise.all([abandoned, inFlight, closed])).toMatchObject([
      'gave up',
      { continueProcessing: true },
      undefined,
    ]);
    expect(events.slice(-2)).toEqual(['ended b', 'shut down']);
  });

  it('loses no call when one of two replicas stops', async () => {
    const replicas = [await serve({ transport }), await serve({ transport })];
    const ports = replicas.map(({ port }) => port!);
    const address = replicas[0]!.address.replace(`:${ports[0]}`, `:${await startService(ports)}`);
    const remote = await connectGuard(entryOf({ address }));
    const calls = steadyCalls((id) => remote.call('echo', { id }).then(() => sleep(10)));
    await expect.poll(calls.done).toBeGreaterThan(20);

    ports.shift();
    await replicas[0]!.close();

    await expect.poll(calls.done).toBeGreaterThan(calls.done() + 20);
    expect(await calls.stop()).toEqual([]);
  });

  it('keeps a payload and the config out of its log and its entry', async () => {
    const server = await serve({ transport, env: { HOOKGATE_PLUGIN_CONFIG: '{"why":"hunter2"}' } });
    const remote = await connectGuard(entryOf(server));

    expect((await remote.call('block')).violation?.description).toBe('hunter2');
    await expect(remote.call('raise', { text: 'hunter2\n    at hunter2' })).rejects.toThrow(
      'The plugin failed',
    );

    expect(server.logs.join()).toContain('fixtures/guard.ts');
    expect(JSON.stringify([server.logs, remote.remoteState()])).not.toContain('hunter2');
  });
});

describe('the MCP server', () => {
  it.each(['legacy', 'modern'] as const)('answers the official %s client', async (era) => {
    const { client } = await connectClient(era, (await serve()).address);

    expect((await client.listTools()).tools.map(({ name }) => name)).toContain('invoke_hook');
    expect(await client.callTool({ name: 'get_plugin_configs', arguments: {} })).toMatchObject({
      structuredContent: { result: [{ name: 'Guard', mode: 'sequential' }] },
    });
    expect(await client.callTool({ name: 'invoke_hook', arguments: {} })).toMatchObject({ isError: true });
  });

  it.each([
    [400, {}, '{'],
    [400, {}, '[]'],
    [403, { origin: 'http://localhost' }, '{}'],
    [421, { host: 'page.example.com' }, '{}'],
    [415, { 'content-type': 'text/plain' }, '{}'],
  ])('answers %i to %j %s', async (status, headers, body) => {
    const options = {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      agent: false,
    };
    const [response] = await once(request((await serve()).address, options).end(body), 'response');

    expect(response.resume().statusCode).toBe(status);
  });

  it('keeps its Unix socket to its own user, and takes none that is in use', async () => {
    const socketPath = join(folderWith(), 'guard.sock');
    await serve({ socketPath });

    await expect(serve({ socketPath })).rejects.toThrow('EADDRINUSE');
    expect(statSync(socketPath).mode & 0o777).toBe(0o600);
  });

  it('can do without client certificates, if it is told to', async () => {
    const { server: files } = await makeCertificates(folderWith());
    const env = { ...serverVariables(files), PLUGINS_SERVER_SSL_CERT_REQS: '0' };
    const remote = await connectGuard(entryOf(await serve({ env })), {
      env: { PLUGINS_CLIENT_MTLS_CA_BUNDLE: files.ca },
    });

    expect(remote.remoteState().state).toBe('ok');
  });
});

describe('a broken setting is an error, and leaves nothing listening', () => {
  const ssl = (name: string, value: string) => ({ env: { [`PLUGINS_SERVER_SSL_${name}`]: value } });

  it.each<[string, (files: Files) => ServeOptions | void]>([
    ['its password is missing or wrong', () => ssl('KEYFILE_PASSWORD', 'wrong')],
    ['TLS needs a certificate', () => ssl('CERTFILE', '')],
    ['Checking clients needs their CA', () => ssl('CA_CERTS', '')],
    ['no such file', ({ ca }) => ssl('CA_CERTS', `${ca}.none`)],
    ['holds no PEM certificate', ({ ca }) => writeFileSync(ca, '')],
    ['is not the key of', ({ ca, cert }) => copyFileSync(ca, cert)],
    ['Did you mean "PLUGINS_SERVER_SSL_CA_CERTS"?', () => ssl('CA_CERT', 'ca.crt')],
    ['PLUGINS_SERVER_SSL_ENABLED', () => ssl('ENABLED', 'maybe')],
    ['PLUGINS_SERVER_SSL_CERT_REQS', () => ssl('CERT_REQS', '3')],
    ['only if its certificate is required', () => ({ tls: { clientAuth: 'none', clientName: 'gateway' } })],
    ['the grpc transport reads PLUGINS_GRPC_SERVER_SSL_', () => ({ transport: 'grpc' })],
    ['There is no TLS on a Unix socket', ({ ca }) => ({ socketPath: `${ca}.sock` })],
    ['Choose a lower port', () => ({ port: 65_000 })],
    ['HOOKGATE_PLUGIN_CONFIG must hold a JSON object', () => ({ env: { HOOKGATE_PLUGIN_CONFIG: '[' } })],
    ['config.why', () => ({ config: {} })],
  ])('%s', async (message, spoil) => {
    const { server: files } = await makeCertificates(folderWith());
    const options = spoil(files) ?? {};
    const port = await freePort();

    const env = { ...serverVariables(files), ...options.env };
    await expect(serve({ port, ...options, env })).rejects.toThrow(message);
    await expect(fetch(`http://127.0.0.1:${port}`)).rejects.toMatchObject({
      cause: { code: 'ECONNREFUSED' },
    });
  });

  it('which hookgate plugin serve prints with no stack', async () => {
    const env = { PLUGINS_SERVER_SSL_ENABLED: 'true' };

    expect(await hookgate(['plugin', 'serve', join(FIXTURES, 'guard.ts')], { env })).toEqual({
      code: 1,
      stdout: '',
      stderr: 'TLS needs a certificate. Set PLUGINS_SERVER_SSL_CERTFILE, or tls.certFile.\n',
    });
  });
});
