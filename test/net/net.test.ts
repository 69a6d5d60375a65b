import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { request } from 'undici';
import { describe, expect, it, onTestFinished } from 'vitest';
import { resolveAllowed } from '../../src/net/address-guard.ts';
import { readBody } from '../../src/net/body.ts';
import { createDispatcher, type DispatcherOptions } from '../../src/net/dispatcher.ts';
import { createAuthority, encryptKey } from '../support/certificates.ts';
import { serveHttp } from '../support/mcp/script.ts';

const resolvingTo =
  (...addresses: string[]) =>
  async () =>
    addresses.map((address) => ({ address, family: address.includes(':') ? 6 : 4 }));

async function get(url: string, options: DispatcherOptions) {
  const dispatcher = createDispatcher(options);
  onTestFinished(() => dispatcher.destroy());
  return (await request(url, { dispatcher })).body.text();
}

async function startServer() {
  const server = await serveHttp((_request, response) => response.end('here'));
  onTestFinished(server.close);
  return server;
}

describe('the address guard', () => {
  it.each(['169.254.10.10', 'fe80::1', '::ffff:169.254.10.10'])(
    'refuses a name that has %s among its addresses',
    async (address) => {
      await expect(
        resolveAllowed('tools.test', { resolver: resolvingTo('127.0.0.1', address) }),
      ).rejects.toThrow('link-local');
    },
  );

  it('connects to the address that it checked', async () => {
    const { port } = await startServer();

    expect(await get(`http://tools.test:${port}`, { resolver: resolvingTo('127.0.0.1') })).toBe('here');
  });

  it.each(['127.0.0.1', 'localhost', 'tools.test'])(
    'can refuse loopback as %s, before any connection',
    async (host) => {
      const { port, received } = await startServer();

      await expect(
        get(`http://${host}:${port}`, { allowLoopback: false, resolver: resolvingTo('127.0.0.1') }),
      ).rejects.toThrow('loopback');
      expect(received).toEqual([]);
    },
  );
});

describe('a dispatcher', () => {
  it('reaches a Unix socket', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'hookgate-net-'));
    const socketPath = join(folder, 'server.sock');
    const server = createServer((_request, response) => response.end('here')).listen(socketPath);
    onTestFinished(() => void server.close(() => rmSync(folder, { recursive: true })));
    await once(server, 'listening');

    expect(await get('http://localhost/', { socketPath })).toBe('here');
  });

  it('never falls back to plain text when it has TLS settings', async () => {
    const { url, received } = await startServer();

    await expect(get(url, { tls: {} })).rejects.toThrow('must be https://');
    expect(received).toEqual([]);
  });

  it('cannot be made from broken TLS material', async () => {
    const { cert, key } = await (await createAuthority()).client('gateway');

    expect(() => createDispatcher({ tls: { ca: '' } })).toThrow('CA is not a PEM certificate');
    expect(() => createDispatcher({ tls: { cert } })).toThrow('given together');
    expect(() =>
      createDispatcher({ tls: { cert, key: encryptKey(key, 'right'), keyPassword: 'wrong' } }),
    ).toThrow('its password');
  });
});

describe('a body', () => {
  const chunks = () => Readable.from([Buffer.from('abc'), Buffer.from('de')]);

  it('is read up to its limit, and refused past it', async () => {
    expect(String(await readBody(chunks(), 5))).toBe('abcde');
    await expect(readBody(chunks(), 4)).rejects.toThrow('limit of 4 bytes');
  });

  it('that is cut short is not taken for whole', async () => {
    const body = new PassThrough();
    const reading = readBody(body, 10);

    body.write('abc');
    body.destroy();

    await expect(reading).rejects.toThrow('before the body ended');
  });
});
