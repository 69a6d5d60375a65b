import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import type { External } from '../../src/api/fields/external.ts';
import { mcpTls } from '../../src/plugins/external/security.ts';
import { createAuthority, encryptKey, mountIdentity } from '../support/certificates.ts';
import { startScripted } from './scripted-server.ts';
import {
  connectGuard,
  fromSecret,
  GATEWAY_NAME,
  scratchFolder,
  secretWith,
  type ConnectOptions,
} from './support.ts';

const folder = scratchFolder();
const authority = await createAuthority();
const client = await authority.client(GATEWAY_NAME);
const stranger = await (await createAuthority()).client(GATEWAY_NAME);
const files = mountIdentity(join(folder, 'client'), { ...client, key: encryptKey(client.key, 'sesame') });

const env = {
  PLUGINS_CLIENT_MTLS_CERTFILE: files.cert,
  PLUGINS_CLIENT_MTLS_KEYFILE: files.key,
  PLUGINS_CLIENT_MTLS_KEYFILE_PASSWORD: 'sesame',
  PLUGINS_CLIENT_MTLS_CA_BUNDLE: files.ca,
};
const tls = { caFrom: fromSecret('ca'), certFrom: fromSecret('cert'), keyFrom: fromSecret('key') };

const startMtls = async (...names: string[]) =>
  startScripted({ tls: { ...(await authority.server(...names)), requestCert: true } });
const stateOf = async (entry: External, options: ConnectOptions) =>
  (await connectGuard(entry, options)).remoteState().state;

const optionsWith = (options: ConnectOptions) => ({
  external: { pluginName: 'Guard' },
  mayReachLoopback: true,
  env: {},
  logger: pino({ enabled: false }),
  ...options,
});

describe('mTLS', () => {
  it.each([
    ['https', 'mcp', undefined],
    ['https', 'sse', 'sse'],
    ['wss', 'ws', undefined],
  ] as const)(
    'works from a tls block for %s://…/%s, with a trusted server only',
    async (scheme, path, transport) => {
      const mcp = { url: `${scheme}://localhost:${(await startMtls()).port}/${path}`, transport, tls };
      expect(await stateOf({ mcp }, { secret: secretWith({ ...client }) })).toBe('ok');
      expect(await stateOf({ mcp }, { secret: secretWith({ ...client, ca: stranger.ca }) })).toBe(
        'unreachable',
      );
    },
  );

  it("works from a CPEX config's files, also with the key in the certificate's file", async () => {
    const certfile = join(folder, 'both.pem');
    writeFileSync(certfile, client.cert + client.key);
    const tlsFiles = { certfile, keyfile: null, ca_bundle: files.ca };
    expect(await stateOf({ mcp: { url: (await startMtls()).url } }, { tlsFiles })).toBe('ok');
  });

  it("takes the variables over a tls block, but not over a workload's identity", async () => {
    const { url } = await startMtls();
    expect(await stateOf({ mcp: { url, tls } }, { env, secret: secretWith({ ...stranger }) })).toBe('ok');
    expect(await stateOf({ mcp: { url } }, { env, clientIdentity: stranger })).toBe('unreachable');
  });

  it("checks the server's name unless that is switched off", async () => {
    const mcp = { url: (await startMtls('elsewhere')).url };
    const guard = await connectGuard({ mcp }, { env });
    expect(guard.remoteState().message).toContain('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(await stateOf({ mcp }, { env: { ...env, PLUGINS_CLIENT_MTLS_CHECK_HOSTNAME: 'False' } })).toBe(
      'ok',
    );
  });

  it('warns when verification is switched off', async () => {
    const unverified = { ...env, PLUGINS_CLIENT_MTLS_CA_BUNDLE: '', PLUGINS_CLIENT_MTLS_VERIFY: 'false' };
    const guard = await connectGuard({ mcp: { url: (await startMtls()).url } }, { env: unverified });
    expect(guard.remoteState().state).toBe('ok');
    expect(guard.logs.join()).toContain('is not verified');
  });
});

describe('a broken TLS setting is an error', () => {
  it.each([
    [{ PLUGINS_CLIENT_MTLS_KEYFILE_PASSWORD: 'wrong' }, 'The TLS client key cannot be used.'],
    [{ PLUGINS_CLIENT_MTLS_KEYFILE: '' }, 'must be given together'],
    [{ PLUGINS_CLIENT_MTLS_CA_BUNDLE: join(folder, 'none') }, 'none cannot be read'],
    [{ PLUGINS_CLIENT_MTLS_CA_BUNDLE: files.key }, 'not a PEM certificate'],
    [{ PLUGINS_CLIENT_MTLS_VERIFY: 'maybe' }, 'Set PLUGINS_CLIENT_MTLS_VERIFY to true or false.'],
  ])('%j', async (broken, message) => {
    const { url } = await startMtls();
    await expect(connectGuard({ mcp: { url } }, { env: { ...env, ...broken } })).rejects.toThrow(message);
  });

  it('and so is TLS with a plain URL, though the variables leave a local server alone', async () => {
    const { url } = await startScripted();
    await expect(connectGuard({ mcp: { url } }, { clientIdentity: client })).rejects.toThrow('plain text');
    await expect(connectGuard({ mcp: { url } }, { tlsFiles: { ca_bundle: files.ca } })).rejects.toThrow(
      'plain text',
    );
    expect(await stateOf({ mcp: { url } }, { env })).toBe('ok');

    const remote = mcpTls(new URL('http://guard/mcp'), undefined, optionsWith({ env }));
    await expect(remote).rejects.toThrow('plain text');
  });
});

it('gives a Plugin from another namespace no identity from the variables', async () => {
  const url = new URL('https://guard/mcp');
  expect(await mcpTls(url, undefined, optionsWith({ env }))).toHaveProperty('cert', client.cert);
  expect(await mcpTls(url, undefined, optionsWith({ env, mayReachLoopback: false }))).toBeUndefined();
});
