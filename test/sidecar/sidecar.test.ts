import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { connect, type ConnectionOptions } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { sidecarStatus } from '../../src/api/sidecar-status.ts';
import type { SidecarOptions } from '../../src/sidecar/sidecar.ts';
import { listenOnLoopback, startScripted, textResult, type Script } from '../external/scripted-server.ts';
import {
  connectGuard,
  GATEWAY_NAME,
  scratchFolder,
  startTestSidecar,
  steadyCalls,
} from '../external/support.ts';
import { createAuthority, mountIdentity } from '../support/certificates.ts';

const folder = scratchFolder();
const authority = await createAuthority();
const leaf = await authority.server();
const gateway = await authority.client(GATEWAY_NAME);
const fingerprint = (pem: string) => new X509Certificate(pem).fingerprint256;

async function startBefore(targetPort: number, options: Partial<SidecarOptions> = {}) {
  const certDir = mkdtempSync(join(folder, 'certs-'));
  mountIdentity(certDir, leaf);
  const sidecar = await startTestSidecar({ targetPort, certDir, ...options });
  const health = (path: string) => fetch(`http://127.0.0.1:${sidecar.healthPort}${path}`);
  const status = async () => sidecarStatus.parse(await (await health('/status')).json());
  const connectAs = (clientIdentity = gateway) =>
    connectGuard({ mcp: { url: `https://localhost:${sidecar.port}/mcp` } }, { clientIdentity });
  return { ...sidecar, certDir, health, status, connectAs };
}

async function startPod(script: Script = {}, options: Partial<SidecarOptions> = {}) {
  const plugin = await startScripted(script);
  return { plugin, ...(await startBefore(plugin.port, options)) };
}

/** Before a server that answers every request with the Host that it was sent. */
async function startBeforeEcho(options: Partial<SidecarOptions> = {}) {
  const server = createHttpServer((request, response) => response.end(`Host was ${request.headers.host}`));
  onTestFinished(() => void server.close());
  return startBefore(await listenOnLoopback(server), options);
}

/** One request on a new connection. The reply is empty if the client was refused. */
async function requestOverTls(port: number, client: ConnectionOptions, connection = 'close') {
  const socket = connect({ host: '127.0.0.1', port, ...client, ca: authority.cert });
  const seen = { reply: '', session: undefined as Buffer | undefined, wasResumed: false };
  socket.on('secureConnect', () => (seen.wasResumed = socket.isSessionReused()));
  socket.on('session', (session) => (seen.session = session));
  socket.on('data', (chunk: Buffer) => (seen.reply += chunk.toString())).on('error', () => {});
  socket.write(`GET / HTTP/1.1\r\nHost: guard.default.svc\r\nConnection: ${connection}\r\n\r\n`);
  await new Promise((resolve) => socket.on('close', resolve));
  return seen;
}

describe('the sidecar', () => {
  it.each(['TLSv1.2', 'TLSv1.3'] as const)(
    'admits the gateway over %s, resumed too, as localhost',
    async (maxVersion) => {
      const { port } = await startBeforeEcho();
      const { reply, session } = await requestOverTls(port, { ...gateway, maxVersion });
      expect(reply).toContain('Host was localhost:');
      expect(await requestOverTls(port, { session, maxVersion })).toMatchObject({
        wasResumed: true,
        reply: expect.stringContaining('200 OK'),
      });
    },
  );

  it.each(['mcp', 'grpc'] as const)(
    'gives any other %s client no reply, and no session to resume',
    async (protocol) => {
      const { port } = await startBeforeEcho({ protocol });
      const ALPNProtocols = [protocol === 'grpc' ? 'h2' : 'http/1.1'];
      const others = [
        {},
        await authority.client('other.default.gateway.hookgate.dev'),
        await authority.client('*.default.gateway.hookgate.dev'),
        await authority.server(GATEWAY_NAME),
        await (await createAuthority()).client(GATEWAY_NAME),
      ];
      for (const other of others) {
        expect(await requestOverTls(port, { ...other, ALPNProtocols })).toMatchObject({
          reply: '',
          session: undefined,
        });
      }
    },
  );

  it('does not resume a session from a CA that it no longer trusts', async () => {
    const { port, certDir, status } = await startBeforeEcho();
    const { session } = await requestOverTls(port, gateway);
    const { cert: ca } = await createAuthority();
    mountIdentity(certDir, { ...leaf, ca });
    await expect.poll(status).toMatchObject({ caFingerprints: [fingerprint(ca)] });
    expect((await requestOverTls(port, { ...gateway, session })).reply).toBe('');
  });

  it('ends a connection that has grown old', async () => {
    const { port } = await startBeforeEcho({ maxConnectionAgeMs: -1 });
    expect((await requestOverTls(port, gateway, 'keep-alive')).reply).toMatch(/connection: close/i);
  });

  it('loses no call through a CA rotation', async () => {
    const next = await createAuthority();
    const [nextLeaf, nextGateway] = [await next.server(), await next.client(GATEWAY_NAME)];
    const both = authority.cert + next.cert;
    const pod = await startPod({}, { maxConnectionAgeMs: 50 });
    let guard = await pod.connectAs({ ...gateway, ca: both });
    const calls = steadyCalls((id) => guard.call(id));

    async function mount(identity: typeof leaf, trusted: string[]) {
      mountIdentity(pod.certDir, { ...identity, ca: trusted.join('') });
      const loaded = {
        leafFingerprint: fingerprint(identity.cert),
        caFingerprints: trusted.map(fingerprint),
      };
      await expect.poll(pod.status).toEqual({ ready: true, ...loaded });
      await expect.poll(calls.done).toBeGreaterThan(calls.done() + 50);
    }
    await mount(leaf, [authority.cert, next.cert]);
    await mount(nextLeaf, [authority.cert, next.cert]);
    const earlier = guard;
    guard = await pod.connectAs({ ...nextGateway, ca: next.cert });
    await earlier.shutdown?.();
    await mount(nextLeaf, [next.cert]);
    expect(await calls.stop()).toEqual([]);
  });

  it.each([
    ['an empty CA bundle', { ca: '' }],
    ["another certificate's key", { key: gateway.key }],
  ])('keeps its certificate when it is given %s', async (_name, broken) => {
    const { port, certDir, status } = await startBeforeEcho();
    mountIdentity(certDir, { ...leaf, ...broken });
    await expect
      .poll(status)
      .toMatchObject({ ready: true, reloadError: expect.stringContaining('cannot be used') });
    expect((await requestOverTls(port, gateway)).reply).toContain('200 OK');
  });

  it('waits for a certificate that is not there yet', async () => {
    const certDir = join(folder, 'late');
    const { port, status } = await startBeforeEcho({ certDir });
    expect(await status()).toMatchObject({ ready: false, problem: { reason: 'CertificateUnusable' } });
    expect((await requestOverTls(port, gateway)).reply).toBe('');
    mountIdentity(certDir, leaf);
    await expect.poll(status).toMatchObject({ ready: true });
  });

  it('is alive but not ready while the plugin is not listening', async () => {
    const { plugin, health, status } = await startPod();
    expect((await health('/readyz')).status).toBe(200);
    await plugin.stop();
    await expect.poll(status).toMatchObject({ ready: false, problem: { reason: 'PluginNotListening' } });
    expect([(await health('/healthz')).status, (await health('/readyz')).status]).toEqual([200, 503]);
  });

  // Other systems have only the one loopback address.
  it.runIf(process.platform === 'linux')(
    "refuses calls while the plugin is open on the pod's address",
    async () => {
      const { plugin, status, connectAs } = await startPod();
      const guard = await connectAs();
      const exposed = createServer((socket) => socket.destroy()).listen(plugin.port, '127.0.0.2');
      onTestFinished(() => void exposed.close());
      await once(exposed, 'listening');
      await expect.poll(status).toMatchObject({ ready: false, problem: { reason: 'PlainTextExposed' } });
      await expect(guard.call('echo')).rejects.toThrow('did not forward');
      expect(plugin.hooks).toEqual([]);

      exposed.close();
      await expect.poll(status).toMatchObject({ ready: true });
      expect((await guard.call('echo')).metadata).toHaveProperty('name', 'echo');
    },
  );

  it('answers the call in flight before it stops', async () => {
    const verdict = Promise.withResolvers<object>();
    const pod = await startPod({ onHook: () => verdict.promise });
    const inFlight = (await pod.connectAs()).call('echo');
    await expect.poll(() => pod.plugin.hooks).toHaveLength(1);

    const closed = pod.close();
    expect(await pod.status()).toMatchObject({ ready: false, problem: { reason: 'Draining' } });
    verdict.resolve(textResult({ result: { continue_processing: false } }));
    expect((await inFlight).continueProcessing).toBe(false);
    await closed;
  });
});
