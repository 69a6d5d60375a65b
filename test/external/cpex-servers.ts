import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect, type NetConnectOpts } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { cpexPython } from '../support/python.ts';

export const FIXTURES = join(import.meta.dirname, 'fixtures');

export const CPEX_ENV = {
  PYTHONPATH: FIXTURES,
  PYTHONDONTWRITEBYTECODE: '1',
  PLUGINS_CONFIG_PATH: join(FIXTURES, 'config.yaml'),
};

export function cpexCommand(kind: 'mcp' | 'grpc' | 'unix'): string[] {
  return [cpexPython(), '-m', `cpex.framework.external.${kind}.server.runtime`];
}

async function accepts(address: NetConnectOpts): Promise<boolean> {
  const socket = connect(address);
  const connected = once(socket, 'connect').then(() => true);
  return connected.catch(() => false).finally(() => socket.destroy());
}

/** One of the published package's own servers, with the fixture plugin. Resolves with how to stop it. */
export async function startCpex(kind: 'mcp' | 'grpc' | 'unix', address: NetConnectOpts, env: object) {
  const [python = '', ...args] = cpexCommand(kind);
  const child = spawn(python, args, { env: { ...CPEX_ENV, ...env }, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  let output = '';
  child.stderr.on('data', (chunk) => (output = `${output}${chunk}`.slice(-4000)));

  while (!(await accepts(address))) {
    if (child.exitCode !== null) throw new Error(`CPEX's ${kind} server ended:\n${output}`);
    await sleep(100);
  }
  return async () => {
    child.kill('SIGKILL');
    await exited;
  };
}
