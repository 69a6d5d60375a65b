import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { BRIDGE_ADDRESS, HOME, SERVICE_RANGE, statePath } from './layout.ts';

interface Namespaces {
  /** The cluster's first process. */
  pid: number;
  network: string;
  /** The process that started the cluster, which has the machine's own network. */
  ownerPid: number;
}

const RECORD = statePath('namespaces.json');

function networkOf(pid: number): string {
  return readlinkSync(`/proc/${pid}/ns/net`);
}

/** Makes the cluster's empty namespaces. They last until the returned function is called, or this process ends. */
export async function createNamespaces(): Promise<() => Promise<void>> {
  const args = [join(import.meta.dirname, 'keeper.sh'), HOME, BRIDGE_ADDRESS, SERVICE_RANGE];
  // Detached, so that Ctrl-C cannot interrupt its cleaning up.
  const keeper = spawn('bash', args, { detached: true });
  const complaints = text(keeper.stderr);
  const ended = once(keeper, 'close');

  const announced = once(keeper.stdout, 'data').then(([line]) => Number(line));
  const pid = await Promise.race([announced, ended.then(() => undefined)]);
  if (pid === undefined) throw new Error((await complaints).trim());

  const namespaces: Namespaces = { pid, network: networkOf(pid), ownerPid: process.pid };
  writeFileSync(RECORD, JSON.stringify(namespaces));
  return async () => {
    keeper.stdin.end();
    await ended;
  };
}

export function runningCluster(): Namespaces {
  try {
    const namespaces: Namespaces = JSON.parse(readFileSync(RECORD, 'utf8'));
    // After a crash the record may remain, and its process id be another's.
    if (networkOf(namespaces.pid) === namespaces.network) return namespaces;
  } catch {
    // No record or no process: the same advice applies.
  }
  throw new Error('No test cluster is up. Start one with `npm run cluster`, or run `npm run test:cluster`.');
}

/** Outside the cluster's network, its addresses could be someone else's machines. */
export function assertOnClusterNetwork(): void {
  if (networkOf(process.pid) === runningCluster().network) return;
  throw new Error("These tests need the cluster's network. Run them with `npm run test:cluster`.");
}

/** The command, as one of the cluster's own processes. */
export function inCluster(...command: string[]): string[] {
  return ['nsenter', `--target=${runningCluster().pid}`, '--net', '--mount', '--pid', '--ipc', ...command];
}

export function onClusterNetwork(...command: string[]): string[] {
  return ['nsenter', `--target=${runningCluster().pid}`, '--net', ...command];
}

/** For an image build that a test asks for: it installs packages, and the cluster has no route out. */
export function onMachineNetwork(...command: string[]): string[] {
  return ['nsenter', `--target=${runningCluster().ownerPid}`, '--net', ...command];
}
