import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import type { External } from '../../src/api/fields/external.ts';
import { rawNumber } from '../../src/util/json.ts';
import { aContext } from '../support/builtins.ts';
import { createAuthority, encryptKey, mountIdentity } from '../support/certificates.ts';
import { freePort } from '../support/ports.ts';
import { hasPython } from '../support/python.ts';
import { CPEX_ENV, cpexCommand, FIXTURES, startCpex } from './cpex-servers.ts';
import { connectGuard, fromSecret, GATEWAY_NAME, scratchFolder, secretWith } from './support.ts';
import { startTestSidecar, steadyCalls } from './support.ts';

const folder = scratchFolder();
const authority = await createAuthority();
const client = await authority.client(GATEWAY_NAME);
const certDir = join(folder, 'server');
const serverFiles = mountIdentity(certDir, await authority.server());
const ports = { mcp: await freePort(), grpc: await freePort() };
const sockets = {
  mcp: join(folder, 'mcp.sock'),
  grpc: join(folder, 'grpc.sock'),
  unix: join(folder, 'unix.sock'),
};
const mtlsPort = await freePort();

const onLoopback = (port: number) => ({ host: '127.0.0.1', port });
const variables = (env: object) => Object.entries(env).map(([name, value]) => ({ name, value }));
const stdio = (): External => ({ mcp: { command: cpexCommand('mcp'), env: variables(CPEX_ENV) } });

async function behindSidecar(protocol: 'mcp' | 'grpc', options = {}) {
  const sidecar = await startTestSidecar({ protocol, certDir, targetPort: ports[protocol], ...options });
  const address = `localhost:${sidecar.port}`;
  const entry =
    protocol === 'mcp' ? { mcp: { url: `https://${address}/mcp` } } : { grpc: { target: address } };
  return connectGuard(entry, { clientIdentity: client });
}

const TRANSPORTS = {
  'Streamable HTTP': () => connectGuard({ mcp: { url: `http://127.0.0.1:${ports.mcp}/mcp` } }),
  'HTTP on a Unix socket': () =>
    connectGuard({ mcp: { url: 'http://localhost/mcp', socketPath: sockets.mcp } }),
  'HTTP behind the sidecar': () => behindSidecar('mcp'),
  stdio: () => connectGuard(stdio()),
  gRPC: () => connectGuard({ grpc: { target: `localhost:${ports.grpc}` } }),
  'gRPC on a Unix socket': () => connectGuard({ grpc: { socketPath: sockets.grpc } }),
  'gRPC behind the sidecar': () => behindSidecar('grpc'),
  'gRPC with mTLS': () =>
    connectGuard(
      {
        grpc: {
          target: `127.0.0.1:${mtlsPort}`,
          tls: { caFrom: fromSecret('ca'), certFrom: fromSecret('cert'), keyFrom: fromSecret('key') },
        },
      },
      { secret: secretWith({ ...client }) },
    ),
  'the Unix socket protocol': () => connectGuard({ unixSocket: { path: sockets.unix } }),
};

describe.skipIf(!hasPython())("CPEX's own servers", () => {
  let servers: ReturnType<typeof startCpex>[] = [];
  beforeAll(async () => {
    const http = { PLUGINS_TRANSPORT: 'http' };
    servers = [
      startCpex('mcp', onLoopback(ports.mcp), { ...http, PLUGINS_SERVER_PORT: ports.mcp }),
      startCpex('mcp', { path: sockets.mcp }, { ...http, PLUGINS_SERVER_UDS: sockets.mcp }),
      startCpex('grpc', onLoopback(ports.grpc), { PLUGINS_GRPC_SERVER_PORT: ports.grpc }),
      startCpex('grpc', { path: sockets.grpc }, { PLUGINS_GRPC_SERVER_UDS: sockets.grpc }),
      startCpex('grpc', onLoopback(mtlsPort), {
        PLUGINS_GRPC_SERVER_PORT: mtlsPort,
        PLUGINS_GRPC_SERVER_SSL_ENABLED: 'true',
        PLUGINS_GRPC_SERVER_SSL_CERTFILE: serverFiles.cert,
        PLUGINS_GRPC_SERVER_SSL_KEYFILE: serverFiles.key,
        PLUGINS_GRPC_SERVER_SSL_CA_CERTS: serverFiles.ca,
      }),
      startCpex('unix', { path: sockets.unix }, { PLUGINS_UNIX_SOCKET_PATH: sockets.unix }),
    ];
    await Promise.all(servers);
  });
  afterAll(() => Promise.allSettled(servers.map(async (stop) => (await stop)())));

  it.each(Object.entries(TRANSPORTS))('guard calls over %s', async (transport, connect) => {
    const guard = await connect();
    expect(guard.remoteState()).toMatchObject({
      state: 'ok',
      entry: {
        hooks: ['tool_pre_invoke', 'tool_post_invoke'],
        mode: 'sequential',
        priority: 7,
        conditions: [{ tenantIds: ['acme'] }],
      },
    });

    expect(await guard.call('block')).toMatchObject({
      continueProcessing: false,
      violation: {
        code: 'DENIED',
        description: 'Not today.',
        details: { tool: 'block' },
        httpStatusCode: 429,
        httpHeaders: { 'Retry-After': '3' },
      },
    });

    const untouched = {
      id: rawNumber('12345678901234567890'),
      ['__proto__']: [null, false, 0, '', {}, 'é😀'],
    };
    const masked = await guard.call('mask', { text: 'secret', ...untouched });
    const { args } = masked.modifiedPayload as { args: object };
    expect(JSON.stringify(args)).toBe(JSON.stringify({ text: '***', ...untouched }));

    const context = aContext({ user: 'ann', contentType: 'é'.repeat(300) });
    await guard.call('remember', { text: 'earlier' }, context);
    const after = await guard.hook('tool_post_invoke', { name: 'remember', result: {} }, context);
    expect([after.metadata, context.global.state]).toEqual([{ seen: 'earlier' }, { by: 'ann' }]);

    const headers = { Authorization: 'Bearer k', 'x-api-key': 'k', 'x-trace': 't' };
    const seen = await guard.hook('tool_pre_invoke', { name: 'echo', args: {}, headers });
    expect(seen.metadata?.headers).toEqual({ 'x-trace': 't' });

    const subject = { id: 'ann', roles: ['admin'] };
    const trace = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };
    const known = { ...aContext(), trace, extensions: { security: { subject } } };
    const isMcp = !/gRPC|protocol/.test(transport);
    expect((await guard.call('roles', {}, known)).metadata).toEqual({ roles: isMcp ? ['admin'] : null });

    const failure = await guard.call('raise', { text: 'a payload' }).catch((error: unknown) => error);
    expect(failure).toMatchObject({
      code: 'PLUGIN_ERROR',
      message: expect.not.stringContaining('a payload'),
    });

    await expect(guard.call('hang', {}, { ...aContext(), signal: AbortSignal.timeout(50) })).rejects.toThrow(
      /timeout/,
    );
    const texts = Array.from({ length: 8 }, (_, index) => `call ${index}`.repeat(1 + index * 2000));
    const echoes = await Promise.all(texts.map((text) => guard.call('echo', { text })));
    expect(echoes.map(({ metadata }) => metadata?.args)).toEqual(texts.map((text) => ({ text })));

    expect(JSON.stringify([guard.logs, guard.remoteState()])).not.toMatch(/hunter2|a payload/);
  });

  it.each(['mcp', 'grpc'] as const)(
    'lose no %s call while the sidecar ends old connections',
    async (protocol) => {
      const guard = await behindSidecar(protocol, { maxConnectionAgeMs: 40 });
      const calls = steadyCalls(async (id) => {
        expect((await guard.call('echo', { id })).metadata?.args).toEqual({ id });
      });
      await expect.poll(calls.done).toBeGreaterThan(150);
      expect(await calls.stop()).toEqual([]);
    },
  );

  it.each([
    ['Nobody', 'The server has no plugin "Nobody". Set pluginName.'],
    ['guard', 'The server spells the name "Guard". Set pluginName to that.'],
  ])('say what is wrong with the name %s', async (pluginName, message) => {
    const entries = [
      { mcp: { url: `http://127.0.0.1:${ports.mcp}/mcp` } },
      { unixSocket: { path: sockets.unix } },
    ];
    for (const entry of entries) {
      const guard = await connectGuard({ ...entry, pluginName });
      expect(guard.remoteState()).toEqual({ state: 'unreachable', message });
    }
  });

  it('take the gRPC variables, with an encrypted key, over a tls block', async () => {
    const files = mountIdentity(join(folder, 'client'), { ...client, key: encryptKey(client.key, 'sesame') });
    const stranger = await (await createAuthority()).client(GATEWAY_NAME);
    const entry = { grpc: { target: `localhost:${mtlsPort}`, tls: { caFrom: fromSecret('ca') } } };
    const secret = secretWith({ ca: stranger.ca });
    const env = {
      PLUGINS_GRPC_CLIENT_MTLS_CERTFILE: files.cert,
      PLUGINS_GRPC_CLIENT_MTLS_KEYFILE: files.key,
      PLUGINS_GRPC_CLIENT_MTLS_KEYFILE_PASSWORD: 'sesame',
      PLUGINS_GRPC_CLIENT_MTLS_CA_BUNDLE: files.ca,
    };

    const without = await connectGuard(entry, { secret });
    expect(without.remoteState()).toEqual({ state: 'unreachable', message: 'The TLS handshake failed.' });
    expect((await connectGuard(entry, { secret, env })).remoteState().state).toBe('ok');
  });

  it('run a class in a virtual environment, with only its own variables, and again after it exits', async () => {
    vi.stubEnv('GATEWAY_SECRET', 'not for plugins');
    onTestFinished(() => void vi.unstubAllEnvs());
    const why = 'As written: {{ env.HOME }} {% raw \u007f \u0085 "1e-7"';
    const python = {
      className: 'guard.Guard',
      hooks: ['tool_pre_invoke' as const],
      requirementsFile: 'fixtures/requirements.txt',
      paths: ['fixtures'],
      config: { why },
    };
    const env = [
      ...variables({ PYTHONDONTWRITEBYTECODE: '1' }),
      { name: 'TOKEN', valueFrom: fromSecret('token') },
    ];
    const guard = await connectGuard(
      { mcp: { python, cwd: dirname(FIXTURES), env } },
      { env: process.env, secret: secretWith({ token: 'its own' }) },
    );

    expect((await guard.call('block')).violation?.description).toBe(why);
    const { metadata } = await guard.call('env');
    expect(metadata).toHaveProperty('TOKEN', 'its own');
    expect(metadata).not.toHaveProperty('GATEWAY_SECRET');

    await expect(guard.call('exit')).rejects.toThrow('ended (code 3)');
    expect((await guard.call('block')).continueProcessing).toBe(false);
  }, 300_000);
});
