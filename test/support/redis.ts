import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { vi } from 'vitest';
import { createAuthority, mountIdentity } from './certificates.ts';
import { freePort } from './ports.ts';
import { hasProgram } from './programs.ts';

const HOST = '127.0.0.1';
const SLOTS = 16_384;

export interface RedisOptions {
  /** `url` is then `rediss://`. With `mutual`, the server asks for a client certificate. */
  tls?: 'server' | 'mutual';
  password?: string;
  /** More arguments for redis-server. */
  args?: string[];
}

export type TestRedis = Awaited<ReturnType<typeof startRedis>>;

/** For `describe.skipIf(!hasRedis())`. */
export function hasRedis(): boolean {
  return hasProgram('redis-server', 'apt-get install redis-server');
}

/** Starts a redis-server of the test's own on a loopback port. End it with `stop`. */
export async function startRedis({ tls, password, args = [] }: RedisOptions = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-redis-'));
  const socket = join(folder, 'admin.sock');
  const port = await freePort();
  const { serverFiles, files } = await certificatesIn(folder);

  const settings = {
    bind: HOST,
    port: tls ? 0 : port,
    unixsocket: socket,
    dir: folder,
    save: '',
    requirepass: password ?? '',
    ...(tls && {
      'tls-port': port,
      'tls-cert-file': serverFiles.cert,
      'tls-key-file': serverFiles.key,
      'tls-ca-cert-file': serverFiles.ca,
      'tls-auth-clients': tls === 'mutual' ? 'yes' : 'no',
    }),
  };
  const command = [
    ...Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]),
    ...args,
  ];
  let server = await launch(command);
  const client = new Redis({ path: socket, password, retryStrategy: () => 50, maxRetriesPerRequest: null });
  client.on('error', () => {});

  async function kill() {
    if (server.kill('SIGKILL')) await once(server, 'exit');
  }

  return {
    url: `${tls ? 'rediss' : 'redis'}://${password ? `:${encodeURIComponent(password)}@` : ''}${HOST}:${port}`,
    port,
    /** For looking inside the server. */
    client,
    /** The paths of the CA, and of a client's certificate and key. The server's names 127.0.0.1 alone. */
    files,
    /** Ends the process, as in a crash. */
    kill,
    /** Starts it again on the same port, empty. */
    async restart() {
      await kill();
      server = await launch(command);
    },
    /** A frozen server keeps its connections and answers nothing. */
    freeze: () => server.kill('SIGSTOP'),
    thaw: () => server.kill('SIGCONT'),
    async stop() {
      client.disconnect();
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/** Starts a Redis Cluster of masters that share the slots evenly. Stop each of them. */
export async function startRedisCluster(size: number): Promise<TestRedis[]> {
  const nodes: TestRedis[] = [];
  for (let index = 0; index < size; index++) {
    const busPort = await freePort();
    const node = await startRedis({
      args: ['--cluster-enabled', 'yes', '--cluster-port', `${busPort}`, '--cluster-announce-ip', HOST],
    });
    const [first = 0, next = 0] = [index, index + 1].map((share) => Math.floor((share * SLOTS) / size));
    await node.client.call('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    await nodes[0]?.client.call('CLUSTER', 'MEET', HOST, node.port, busPort);
    nodes.push(node);
  }
  for (const { client } of nodes) {
    const isUp = async () => (await client.cluster('INFO')).includes('cluster_state:ok');
    await vi.waitUntil(isUp, { timeout: 60_000 });
  }
  return nodes;
}

function launch(args: string[]): Promise<ChildProcess> {
  const server = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const end = () => server.kill('SIGKILL');
  process.once('exit', end);

  return new Promise((resolve, reject) => {
    let log = '';
    server.stdout.on('data', (chunk: Buffer) => {
      log += chunk.toString();
      if (/ready to accept connections/i.test(log)) resolve(server);
    });
    server.once('error', reject);
    server.once('exit', () => {
      process.off('exit', end);
      reject(new Error(`redis-server ended before it was ready:\n${log}`));
    });
  });
}

async function certificatesIn(folder: string) {
  const authority = await createAuthority();
  return {
    serverFiles: mountIdentity(join(folder, 'server'), await authority.server(HOST)),
    files: mountIdentity(join(folder, 'client'), await authority.client('gateway')),
  };
}
