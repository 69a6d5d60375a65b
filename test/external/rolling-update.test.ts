import { join } from 'node:path';
import { Server, ServerCredentials, type handleUnaryCall } from '@grpc/grpc-js';
import { describe, expect, it, onTestFinished } from 'vitest';
import { GET_PLUGIN_CONFIG_PATH, INVOKE_HOOK_PATH } from '../../src/cpex/plugin-proto.ts';
import { aContext } from '../support/builtins.ts';
import { createAuthority, mountIdentity } from '../support/certificates.ts';
import { FOUND, verdict } from './protobuf-bytes.ts';
import { startScripted, startService } from './scripted-server.ts';
import { connectGuard, GATEWAY_NAME, scratchFolder, startTestSidecar, steadyCalls } from './support.ts';

const certDir = join(scratchFolder(), 'server');
const authority = await createAuthority();
const clientIdentity = await authority.client(GATEWAY_NAME);
mountIdentity(certDir, await authority.server());

async function startGrpc({ answers = true } = {}) {
  const hooks: Buffer[] = [];
  const metadataSeen: object[] = [];
  const server = new Server();
  const asIs = (bytes: Buffer) => bytes;
  const serve = (path: string, handler: handleUnaryCall<Buffer, Buffer>) =>
    server.register(path, handler, asIs, asIs, 'unary');
  serve(GET_PLUGIN_CONFIG_PATH, (_call, reply) => reply(null, FOUND));
  serve(INVOKE_HOOK_PATH, ({ request, metadata }, reply) => {
    metadataSeen.push(metadata.getMap());
    hooks.push(request);
    if (answers) reply(null, verdict(true));
  });
  const port = await new Promise<number>((resolve) => {
    server.bindAsync('127.0.0.1:0', ServerCredentials.createInsecure(), (_error, bound) => resolve(bound));
  });
  const stop = async () => server.forceShutdown();
  onTestFinished(stop);
  return { port, hooks, metadataSeen, stop };
}

describe.each([
  ['MCP without sessions', 'mcp', () => startScripted()],
  ['MCP with sessions', 'mcp', () => startScripted({ hasSessions: true })],
  ['gRPC', 'grpc', startGrpc],
] as const)('replicas that speak %s behind one address', (_name, protocol, startServer) => {
  async function startPod() {
    const server = await startServer();
    return { server, sidecar: await startTestSidecar({ protocol, certDir, targetPort: server.port }) };
  }

  async function connectThrough(endpoints: number[], maxLinkAgeMs = 600_000) {
    const address = `127.0.0.1:${await startService(endpoints)}`;
    const entry =
      protocol === 'mcp' ? { mcp: { url: `https://${address}/mcp` } } : { grpc: { target: address } };
    return connectGuard(entry, { clientIdentity, probing: { maxLinkAgeMs } });
  }

  it('run every call once through a rolling update, though the address lags behind', async () => {
    const pods = [await startPod(), await startPod()];
    const endpoints = pods.map(({ sidecar }) => sidecar.port);
    const guard = await connectThrough(endpoints);
    const calls = steadyCalls((id) => guard.call(id));

    for (const old of pods.slice()) {
      const next = await startPod();
      pods.push(next);
      endpoints.push(next.sidecar.port);
      await old.sidecar.close();
      await old.server.stop();
      endpoints.shift();
      await expect.poll(() => next.server.hooks.length).toBeGreaterThan(10);
    }
    expect(await calls.stop()).toEqual([]);
    expect(pods.flatMap(({ server }): unknown[] => server.hooks)).toHaveLength(calls.done());
  });

  it('leave out one whose plugin has stopped', async () => {
    const [broken, sound] = [await startPod(), await startPod()];
    await broken.server.stop();
    const guard = await connectThrough([broken.sidecar.port, sound.sidecar.port]);
    for (let count = 0; count < 10; count++) await guard.call('echo');
    expect(sound.server.hooks).toHaveLength(10);
  });

  it('are usable from the first contact, though most connections reach one whose plugin has stopped', async () => {
    const [broken, sound] = [await startPod(), await startPod()];
    await broken.server.stop();
    const guard = await connectThrough([...Array(3).fill(broken.sidecar.port), sound.sidecar.port]);

    expect(guard.remoteState().state).toBe('ok');
    await guard.call('echo');
    expect(sound.server.hooks).toHaveLength(1);
  });

  it('share the load with one that is added later', async () => {
    const [first, second] = [await startPod(), await startPod()];
    const endpoints = [first.sidecar.port];
    const guard = await connectThrough(endpoints, 300);
    const calls = steadyCalls((id) => guard.call(id));
    await expect.poll(calls.done).toBeGreaterThan(40);

    endpoints.push(second.sidecar.port);
    await expect.poll(() => second.server.hooks.length).toBeGreaterThan(20);
    expect(await calls.stop()).toEqual([]);
  });
});

it('does not send a gRPC call again when its plugin dies behind the sidecar', async () => {
  const [dying, sound] = [await startGrpc({ answers: false }), await startGrpc()];
  const first = await startTestSidecar({ protocol: 'grpc', certDir, targetPort: dying.port });
  const second = await startTestSidecar({ protocol: 'grpc', certDir, targetPort: sound.port });
  const endpoints = [first.port];
  const guard = await connectGuard(
    { grpc: { target: `127.0.0.1:${await startService(endpoints)}` } },
    { clientIdentity },
  );

  const outcome = guard.call('echo').catch((error: unknown) => error);
  await expect.poll(() => dying.hooks).toHaveLength(1);
  endpoints[0] = second.port;
  await dying.stop();
  expect(await outcome).toMatchObject({ code: 'PLUGIN_UNREACHABLE' });
  expect(sound.hooks).toEqual([]);
  expect((await guard.call('echo')).continueProcessing).toBe(true);
});

it("gives a gRPC plugin each call's own trace context", async () => {
  const { port, metadataSeen } = await startGrpc();
  const guard = await connectGuard({ grpc: { target: `127.0.0.1:${port}` } });
  const trace = { traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01`, tracestate: 'vendor=1' };

  await guard.call('echo', {}, { ...aContext(), trace });
  await guard.call('echo');

  expect(metadataSeen).toEqual([expect.objectContaining(trace), expect.not.objectContaining(trace)]);
});
