import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import { certsCommand } from '../../src/cli/certs.ts';
import { servePlugin, type ServeOptions } from '../../src/sdk/index.ts';
import { encryptKey } from '../support/certificates.ts';
import { PROJECT } from '../support/cli.ts';
import guard from './fixtures/guard.ts';

export const FIXTURES = join(import.meta.dirname, 'fixtures');
export const SERVE_COMMAND = [
  process.execPath,
  join(PROJECT, 'src/cli/main.ts'),
  'plugin',
  'serve',
  join(FIXTURES, 'guard.ts'),
];
export const PASSWORD = 'sesame';

/** `hookgate certs` in this process, on the files under `dir`. */
export async function certs(dir: string, ...args: string[]) {
  let stdout = '';
  const write = vi.spyOn(process.stdout, 'write').mockImplementation((text) => {
    stdout += String(text);
    return true;
  });
  try {
    await certsCommand().parseAsync([...args, '--dir', dir], { from: 'user' });
    return { stdout: stdout.replaceAll(`${dir}/`, ''), code: process.exitCode ?? 0 };
  } finally {
    write.mockRestore();
    process.exitCode = undefined;
  }
}

/** What `hookgate certs` makes for a gateway and the plugin Guard, each key also with a password. */
export async function makeCertificates(dir: string) {
  await certs(dir, 'gateway');
  await certs(dir, 'plugin', 'Guard');
  function filesIn(folder: string, role: string) {
    const file = (name: string) => join(dir, folder, name);
    const key = file(`${role}.key`);
    writeFileSync(file('locked.key'), encryptKey(readFileSync(key, 'utf8'), PASSWORD));
    return { cert: file(`${role}.crt`), key, lockedKey: file('locked.key'), ca: file('ca.crt') };
  }
  return { dir, client: filesIn('gateway', 'client'), server: filesIn('plugins/Guard', 'server') };
}

export type Files = Awaited<ReturnType<typeof makeCertificates>>['server'];

export function serverVariables({ cert, lockedKey, ca }: Files, prefix = 'PLUGINS_SERVER_SSL_') {
  return {
    [`${prefix}CERTFILE`]: cert,
    [`${prefix}KEYFILE`]: lockedKey,
    [`${prefix}KEYFILE_PASSWORD`]: PASSWORD,
    [`${prefix}CA_CERTS`]: ca,
  };
}

export function clientVariables({ cert, lockedKey, ca }: Files, prefix = 'PLUGINS_CLIENT_MTLS_') {
  return {
    [`${prefix}CERTFILE`]: cert,
    [`${prefix}KEYFILE`]: lockedKey,
    [`${prefix}KEYFILE_PASSWORD`]: PASSWORD,
    [`${prefix}CA_BUNDLE`]: ca,
  };
}

/** Serves a plugin on a free port of loopback until the test ends. */
export async function serve(
  options: ServeOptions = {},
  definition: Parameters<typeof servePlugin>[0] = guard,
) {
  const logs: string[] = [];
  const logger = pino({}, { write: (line) => logs.push(line) });
  const defaults = { port: 0, env: {}, config: { why: 'Not today.' }, signal: new AbortController().signal };
  const server = await servePlugin(definition, { ...defaults, logger, ...options });
  // A server lingers for clients that are still connected, and no test needs to wait for that.
  onTestFinished(() => void server.close());
  return { ...server, logs };
}
