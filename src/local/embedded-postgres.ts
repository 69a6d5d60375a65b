import { execFile, spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { chmod, chown, mkdir, mkdtemp, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { promisify } from 'node:util';
import type { DatabaseLogin } from '../api/database-address.ts';
import { freePorts, LOOPBACK } from '../net/listen.ts';
import { withConnection } from '../services/db/connect.ts';
import { scramVerifier } from '../services/provision/scram.ts';
import { postgresAccount, type Account } from './postgres-folder.ts';
import { postgresPackage, runnablePrograms } from './postgres-programs.ts';

const ADMIN = 'admin';
const DATABASE = 'app';
const START_TIMEOUT_MS = 60_000;

export interface EmbeddedPostgres {
  /** Like a managed service's administrator: it may create roles, and is no superuser. */
  admin: DatabaseLogin;
  stop(): Promise<void>;
}

export interface EmbeddedOptions {
  /** Where the data is kept. PostgreSQL's user must be able to reach it: see `postgresFolder`. */
  folder: string;
  password: string;
  /** More settings, as `name=value`. */
  settings?: readonly string[];
}

/** Built in a temporary folder and then renamed, so that an interrupted start leaves no half-made database. */
async function initialise(
  programs: string,
  { folder, password }: EmbeddedOptions,
  account?: Account,
): Promise<void> {
  const draft = await mkdtemp(join(folder, 'draft-'));
  if (account) await chown(draft, account.uid, account.gid);
  async function run(program: string, args: string[], input = ''): Promise<void> {
    const running = promisify(execFile)(join(programs, program), args, { ...account, cwd: draft });
    running.child.stdin?.on('error', () => undefined).end(input);
    await running;
  }

  try {
    await run('initdb', ['--username=postgres', '--encoding=UTF8', '--no-locale', '--no-sync', '-D', draft]);
    await writeFile(join(draft, 'pg_hba.conf'), `host all all ${LOOPBACK}/32 scram-sha-256\n`);
    const statements = [
      `CREATE ROLE ${ADMIN} LOGIN CREATEROLE PASSWORD '${scramVerifier(password)}'`,
      `CREATE DATABASE ${DATABASE} OWNER ${ADMIN}`,
    ];
    await run(
      'postgres',
      ['--single', '-D', draft, '--exit_on_error=on', 'postgres'],
      `${statements.join('\n')}\n`,
    );
    await rename(draft, join(folder, 'data'));
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function answers(login: DatabaseLogin): Promise<boolean> {
  return withConnection(login, async () => true).catch(() => false);
}

async function waitUntilUp(server: ChildProcess, admin: DatabaseLogin): Promise<void> {
  let log = '';
  const note = (text: unknown): void => void (log = `${log}${String(text)}`.slice(-1000));
  server.on('error', note).stderr?.on('data', note);
  const deadline = Date.now() + START_TIMEOUT_MS;
  while (!(await answers(admin))) {
    if (server.exitCode !== null || server.signalCode !== null || Date.now() > deadline) {
      throw new Error(`The embedded PostgreSQL did not start: ${log.trim()}`);
    }
    await setTimeout(50);
  }
}

/** Starts PostgreSQL from npm on loopback, or joins the one that another run has on this folder. */
export async function startEmbeddedPostgres(options: EmbeddedOptions): Promise<EmbeddedPostgres> {
  const { folder, password, settings = [] } = options;
  const data = join(folder, 'data');
  const adminAt = (port: number): DatabaseLogin => ({
    address: { host: LOOPBACK, port, database: DATABASE, sslMode: 'disable' },
    user: ADMIN,
    password,
  });

  const lock = await readFile(join(data, 'postmaster.pid'), 'utf8').catch(() => undefined);
  const running = lock && adminAt(Number(lock.split('\n')[3]));
  if (running && (await answers(running))) return { admin: running, stop: async () => undefined };

  await using cleanup = new AsyncDisposableStack();
  const account = postgresAccount();
  const programs = await runnablePrograms(postgresPackage(), account, cleanup);
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (account) await chmod(folder, 0o711);
  if (!existsSync(data)) await initialise(programs, options, account);

  const [port = 0] = await freePorts(1);
  const admin = adminAt(port);
  const all = [
    `port=${admin.address.port}`,
    `listen_addresses=${LOOPBACK}`,
    'unix_socket_directories=',
    ...settings,
  ];
  // In a group of its own, Ctrl-C does not end it under the calls that are still being served.
  const server = spawn(join(programs, 'postgres'), ['-D', data, ...all.map((setting) => `--${setting}`)], {
    ...account,
    cwd: data,
    detached: true,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const end = (): boolean => server.kill('SIGINT');
  process.once('exit', end);
  cleanup.defer(async () => {
    process.off('exit', end);
    if (end()) await once(server, 'exit');
  });
  await waitUntilUp(server, admin);

  const started = cleanup.move();
  return { admin, stop: () => started.disposeAsync() };
}
