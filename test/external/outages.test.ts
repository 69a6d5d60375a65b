import { createServer } from 'node:http2';
import { describe, expect, it, onTestFinished } from 'vitest';
import type { External } from '../../src/api/fields/external.ts';
import { aContext } from '../support/builtins.ts';
import { freePort } from '../support/ports.ts';
import { listenOnLoopback, startScripted, textResult, type Script } from './scripted-server.ts';
import { connectGuard, fromSecret, scratchFolder, secretWith } from './support.ts';

const folder = scratchFolder();

const FORMS: [string, Script, (port: number) => NonNullable<External['mcp']>][] = [
  ['HTTP without sessions', {}, (port) => ({ url: `http://127.0.0.1:${port}/mcp` })],
  ['HTTP with sessions', { hasSessions: true }, (port) => ({ url: `http://127.0.0.1:${port}/mcp` })],
  ['SSE', {}, (port) => ({ url: `http://127.0.0.1:${port}/sse`, transport: 'sse' })],
  ['WebSocket', {}, (port) => ({ url: `ws://127.0.0.1:${port}/ws` })],
];

describe.each(FORMS)('a plugin over %s', (_name, form, mcpAt) => {
  it('is found when it starts late, and again when it restarts with another entry', async () => {
    const port = await freePort();
    let changes = 0;
    const guard = await connectGuard({ mcp: mcpAt(port) }, { onChange: () => changes++ });
    expect(guard.remoteState()).toEqual({
      state: 'unreachable',
      message: expect.stringContaining('ECONNREFUSED'),
    });
    await expect(guard.call('echo')).rejects.toMatchObject({ code: 'PLUGIN_UNREACHABLE' });

    const first = await startScripted({ ...form, port });
    await expect.poll(() => guard.remoteState().state).toBe('ok');
    await first.stop();
    await expect
      .poll(() => guard.remoteState())
      .toMatchObject({ state: 'unreachable', entry: { hooks: ['tool_pre_invoke'] } });

    await startScripted({ ...form, port, entry: { mode: 'permissive', hooks: null } });
    expect((await guard.call('echo')).metadata).toEqual({ name: 'echo', args: {} });
    await expect.poll(() => guard.remoteState()).toEqual({ state: 'ok', entry: { mode: 'transform' } });
    expect(changes).toBeGreaterThanOrEqual(4);
  });

  it('is seen to hang while no call is made, and to answer again', async () => {
    const script = { ...form };
    const { port } = await startScripted(script);
    const guard = await connectGuard({ mcp: mcpAt(port) }, { probing: { probeTimeoutMs: 500 } });
    script.isHung = true;
    await expect.poll(() => guard.remoteState().message).toBe('The server did not answer in time.');
    script.isHung = false;
    await expect.poll(() => guard.remoteState().state).toBe('ok');
  });

  it("never gives a call the late verdict of one that gave up, and sends the owner's token", async () => {
    const late = Promise.withResolvers<object>();
    const script: Script = { ...form, onHook: () => late.promise };
    const server = await startScripted(script);
    const mcp = { ...mcpAt(server.port), bearerTokenFrom: fromSecret('token') };
    const guard = await connectGuard({ mcp }, { secret: secretWith({ token: 'sesame\n' }) });

    const patience = new AbortController();
    const abandoned = guard.call('first', {}, { ...aContext(), signal: patience.signal });
    await expect.poll(() => server.hooks).toHaveLength(1);
    patience.abort(new Error('Too late.'));
    await expect(abandoned).rejects.toThrow('Too late.');

    script.onHook = () => {
      late.resolve(textResult({ result: { continue_processing: true } }));
      return new Promise((resolve) =>
        setImmediate(resolve, textResult({ result: { continue_processing: false } })),
      );
    };
    expect((await guard.call('second')).continueProcessing).toBe(false);
    expect(new Set(server.requests.map(({ headers }) => headers.authorization))).toEqual(
      new Set(['Bearer sesame']),
    );
  });

  it('answers the calls in flight before it is shut down', async () => {
    const verdict = Promise.withResolvers<object>();
    const server = await startScripted({ ...form, onHook: () => verdict.promise });
    const guard = await connectGuard({ mcp: mcpAt(server.port) });
    const inFlight = guard.call('echo');
    await expect.poll(() => server.hooks).toHaveLength(1);

    const shutdown = guard.shutdown?.();
    await expect(guard.call('echo')).rejects.toThrow('shut down');
    verdict.resolve(textResult({ result: { continue_processing: false } }));
    expect((await inFlight).continueProcessing).toBe(false);
    await shutdown;
  });

  it('is not reached on loopback from another namespace', async () => {
    const server = await startScripted(form);
    const guard = await connectGuard({ mcp: mcpAt(server.port) }, { mayReachLoopback: false });
    expect(guard.remoteState().message).toContain('loopback');
    expect(server.requests).toEqual([]);
  });
});

describe.each([false, true])('a call that may have run (sessions: %s)', (hasSessions) => {
  it.each<[string, Script['onHook']]>([
    ['the connection broke', (_request, response) => ({ ended: response?.destroy().destroyed })],
    ['a proxy answered 503', (_request, response) => ({ ended: response?.writeHead(503).end().destroyed })],
  ])('is not sent again after %s', async (_name, onHook) => {
    const server = await startScripted({ hasSessions, onHook });
    const guard = await connectGuard({ mcp: { url: server.url } });
    await expect(guard.call('echo')).rejects.toMatchObject({ code: 'PLUGIN_UNREACHABLE' });
    expect(server.hooks).toHaveLength(1);
  });
});

it('renews a session that the server forgot, and ends its sessions when it shuts down', async () => {
  const server = await startScripted({ hasSessions: true });
  const guard = await connectGuard({ mcp: { url: server.url } }, { probing: { intervalMs: 60_000 } });
  server.sessions.clear();
  await Promise.all([guard.call('one'), guard.call('two')]);
  expect([server.hooks.length, server.sessions.size]).toEqual([2, 2]);

  await guard.shutdown?.();
  expect(server.sessions.size).toBe(0);
});

it('queues calls beyond the limit on connections', async () => {
  const server = await startScripted({ hasSessions: true });
  const guard = await connectGuard({ mcp: { url: server.url } }, { pool: { maxConnections: 2 } });
  const names = Array.from({ length: 20 }, (_, index) => `tool-${index}`);
  const results = await Promise.all(names.map((name) => guard.call(name)));
  expect(results.map(({ metadata }) => metadata?.name)).toEqual(names);
  expect(server.sessions.size).toBe(2);
});

it('does not reach a gRPC server on loopback from another namespace', async () => {
  const guard = await connectGuard(
    { grpc: { target: `127.0.0.1:${await freePort()}` } },
    { mayReachLoopback: false },
  );
  expect(guard.remoteState().message).toContain('loopback');
});

it("sends a gRPC server the owner's token, and takes its nonsense for an outage", async () => {
  const tokens: unknown[] = [];
  const server = createServer(({ headers }, response) => {
    tokens.push(headers.authorization);
    response.end('nonsense');
  });
  onTestFinished(() => void server.close());
  const grpc = {
    target: `127.0.0.1:${await listenOnLoopback(server)}`,
    bearerTokenFrom: fromSecret('token'),
  };

  const guard = await connectGuard({ grpc }, { secret: secretWith({ token: 'sesame' }) });

  await expect(guard.call('echo')).rejects.toMatchObject({ code: 'PLUGIN_UNREACHABLE' });
  expect(new Set(tokens)).toEqual(new Set(['Bearer sesame']));
});

describe('a process', () => {
  const python = { className: 'guard.Guard', hooks: ['tool_pre_invoke' as const] };

  it.each<[External['mcp'], string]>([
    [{ command: [`${folder}/missing`] }, 'could not be started'],
    [{ command: ['sh', '-c', 'exit 7'] }, 'ended (code 7)'],
    [{ python }, 'Put python3, 3.11 or later, on PATH.'],
  ])('that cannot start says why: %j', async (mcp, message) => {
    const guard = await connectGuard({ mcp }, { env: { PATH: folder } });
    expect(guard.remoteState()).toEqual({ state: 'unreachable', message: expect.stringContaining(message) });
    await expect(guard.call('echo')).rejects.toThrow(message);
  });

  it('is refused if its requirements file is missing', async () => {
    const mcp = { python: { ...python, requirementsFile: 'none.txt' }, cwd: folder };
    await expect(connectGuard({ mcp })).rejects.toThrow(`${folder}/none.txt does not exist`);
  });

  it('is replaced when it stops answering', async () => {
    const command = [process.execPath, `${import.meta.dirname}/fixtures/stdio-server.ts`];
    const guard = await connectGuard(
      { mcp: { command } },
      { probing: { probeTimeoutMs: 1000, maxMissedProbes: 1 } },
    );
    const { metadata } = await guard.call('go-silent');
    await expect.poll(() => guard.logs.join()).toContain('did not answer in time');
    await expect.poll(() => guard.remoteState().state).toBe('ok');
    expect((await guard.call('echo')).metadata).not.toEqual(metadata);
    await guard.shutdown?.();
    expect(() => process.kill(Number(metadata?.pid), 0)).toThrow('ESRCH');
  });
});
