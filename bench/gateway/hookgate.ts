// Hookgate as a user runs it: the built command, with default settings.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { aGateway, aPlugin, aSecret, aTenant, keyOf } from '../../test/support/objects.ts';
import { freePort } from '../../test/support/ports.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import type { Contender, Upstream } from './contenders.ts';
import { scratch, startServer } from './processes.ts';

const COMMAND = join(import.meta.dirname, '../../dist/cli/bin.js');
const KEY = randomUUID();

export interface Setting {
  /** Default: the standard chain, and an API key. */
  guards?: 'none' | 'jwt';
  /** Adds 1,000 plugins that do not match, and 5,000 tenants. */
  crowded?: boolean;
  workers?: number;
  /** Beside the standard chain. */
  plugins?: object[];
  /** A second upstream, whose tool is other_echo. */
  other?: Upstream;
}

async function startIssuer() {
  const { publicKey, privateKey } = await generateKeyPair('RS256');
  const keys = JSON.stringify({ keys: [await exportJWK(publicKey)] });
  const server = createServer((_request, response) => response.end(keys)).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const audience = 'https://mcp.example.com/mcp';
  const token = await new SignJWT({ iss: issuer, aud: audience, sub: 'ann', tenant: 'acme' })
    .setProtectedHeader({ alg: 'RS256' })
    .setExpirationTime('2h')
    .sign(privateKey);
  return { token, auth: { jwt: { issuer, audience, jwksUri: issuer, tenantClaim: 'tenant' } } };
}

function standardChain(): object[] {
  const plugins = STANDARD_CHAIN.map(({ name, hooks, mode, priority, config }) =>
    aPlugin(name.replaceAll('_', '-'), { builtin: name, hooks, mode, priority, config }),
  );
  return [...plugins, aTenant('acme', { apiKeys: [keyOf('ann')] }), aSecret('keys', { ann: KEY })];
}

function crowd(): object[] {
  const plugins = Array.from({ length: 1000 }, (_, index) => {
    const conditions = [index % 2 === 0 ? { tools: [`tool-${index}`] } : { tenantIds: [`tenant-${index}`] }];
    return aPlugin(`other-${index}`, { builtin: 'deny_filter', config: { words: ['the'] }, conditions });
  });
  const tenants = Array.from({ length: 5000 }, (_, index) => [
    aTenant(`tenant-${index}`, { apiKeys: [keyOf('agent', `key-${index}`)] }),
    aSecret(`key-${index}`, { agent: randomUUID() }),
  ]);
  return [...plugins, ...tenants.flat()];
}

async function waysIn(guards: Setting['guards']) {
  if (guards === 'jwt') return startIssuer();
  return guards === 'none' ? { auth: { anonymous: true } } : { auth: { apiKeys: [] }, token: KEY };
}

export async function startHookgate(upstream: Upstream, setting: Setting = {}): Promise<Contender> {
  const { guards, crowded, workers, other, plugins = [] } = setting;
  const { auth, token } = await waysIn(guards);
  const masks = guards !== 'none';
  const upstreams = [{ name: 'echo', url: upstream.url, prefix: '' }];
  if (other) upstreams.push({ name: 'other', url: other.url, prefix: 'other' });
  const manifests = [
    aGateway({ auth, upstreams }),
    ...(masks ? standardChain() : []),
    ...plugins,
    ...(crowded ? crowd() : []),
  ];
  const file = join(scratch, `${randomUUID()}.json`);
  writeFileSync(file, JSON.stringify(manifests));

  const [port, opsPort] = [await freePort(), await freePort()];
  const flags = [`--state-dir=${scratch}`, `--port=${port}`, `--ops-port=${opsPort}`];
  if (workers) flags.push(`--workers=${workers}`);
  const command = [process.execPath, COMMAND, 'run', '-f', file, ...flags];
  const server = await startServer(command, `http://127.0.0.1:${opsPort}/readyz`);
  return { ...server, url: `http://127.0.0.1:${port}/mcp`, token, masks };
}
