// Plays back faults that a real API server will not show on demand. test/cluster/kube.test.ts has the rest.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import type { ServerResponse } from 'node:http';
import { createServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { KubeClient } from '../../src/kube/client.ts';
import { podCredentials } from '../../src/kube/credentials.ts';
import { createAuthority } from '../support/certificates.ts';

export type Step = (response: ServerResponse) => void;

const identity = await (await createAuthority()).server();

export function reply(body: unknown, statusCode = 200, headers = {}): Step {
  return (response) => response.writeHead(statusCode, headers).end(JSON.stringify(body));
}

export function refuse(code: number, headers = {}): Step {
  return reply({ kind: 'Status', code, reason: 'Scripted', message: `refused with ${code}` }, code, headers);
}

export const hang: Step = () => {};
export const reset: Step = (response) => response.destroy();

export function stored(name: string, resourceVersion: string, uid = `uid-of-${name}`) {
  return { metadata: { namespace: 'shop', name, uid, resourceVersion } };
}

export function page(resourceVersion: string, items: object[], token?: string): Step {
  return reply({ metadata: { resourceVersion, continue: token }, items });
}

/** A watch that sends these events, then ends. */
export function events(...list: [type: string, object: object][]): Step {
  return (response) =>
    response.end(list.map(([type, object]) => `${JSON.stringify({ type, object })}\n`).join(''));
}

export const quietWatch: Step = (response) => response.flushHeaders();

/** Answers each request with the next step, and after the last with `otherwise`. */
export async function scriptedServer(steps: Step[], { otherwise = quietWatch, timeoutMs = 30_000 } = {}) {
  const requests: { query: Record<string, string>; token?: string; port?: number; at: number }[] = [];
  const server = createServer(identity, (request, response) => {
    const query = Object.fromEntries(new URL(request.url ?? '', 'https://api').searchParams);
    const token = request.headers.authorization;
    requests.push({ query, token, port: request.socket.remotePort, at: performance.now() });
    (steps.shift() ?? otherwise)(response);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  const folder = mkdtempSync(join(tmpdir(), 'service-account-'));
  const files = { 'ca.crt': identity.ca, token: 'first', namespace: 'shop' };
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const port = String((server.address() as AddressInfo).port);
  const env = { KUBERNETES_SERVICE_HOST: '127.0.0.1', KUBERNETES_SERVICE_PORT: port };
  const client = new KubeClient(await podCredentials(env, folder), { fieldManager: 'test', timeoutMs });

  onTestFinished(() => {
    client.close();
    server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });
  return { client, requests, folder };
}
