// The servers of a benchmark, each a process of its own on loopback, measured through Linux's /proc.
import { spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const MICROSECONDS_PER_TICK = 10_000;
const START_MS = 240_000;

// Each server is stopped on exit.
process.setMaxListeners(32);

export const scratch = mkdtempSync(join(tmpdir(), 'hookgate-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));

export interface Server extends AsyncDisposable {
  /** From its start until `readyUrl` answered. */
  startMs: number;
  cpuMicroseconds(): number;
  /** Of its largest process. `VmHWM` is the most that it has ever held. */
  megabytes(figure: 'VmRSS' | 'VmHWM'): number;
}

function family(pid: number): number[] {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean),
  );
  return [pid, ...children.map(Number).flatMap(family)];
}

function ticksOf(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return Number(fields[11]) + Number(fields[12]);
}

function kibibytesOf(pid: number, figure: string): number {
  return Number(new RegExp(`${figure}:\\s*(\\d+)`).exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]);
}

function answers(url: string): Promise<boolean> {
  return fetch(url).then(
    ({ status }) => status < 500,
    () => false,
  );
}

export async function startServer(
  [program, ...args]: string[],
  readyUrl: string,
  options: SpawnOptions = {},
): Promise<Server> {
  const startedAt = performance.now();
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'inherit'], ...options });
  const ended = once(child, 'exit');
  const stop = () => child.kill();
  process.on('exit', stop);
  while (!(await answers(readyUrl))) {
    if (child.exitCode !== null || performance.now() - startedAt > START_MS)
      throw new Error(`This did not start: ${program} ${args.join(' ')}`);
    await sleep(10);
  }

  const pids = () => family(child.pid!);
  return {
    startMs: performance.now() - startedAt,
    cpuMicroseconds: () => pids().reduce((sum, pid) => sum + ticksOf(pid), 0) * MICROSECONDS_PER_TICK,
    megabytes: (figure) => (Math.max(...pids().map((pid) => kibibytesOf(pid, figure))) * 1024) / 1e6,
    async [Symbol.asyncDispose]() {
      process.off('exit', stop);
      stop();
      await ended;
    },
  };
}
