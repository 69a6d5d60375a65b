import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { hasPython } from '../../support/python.ts';
import {
  buildHookgateImage,
  describeCluster,
  installChart,
  restoreCluster,
  startCluster,
} from './cluster.ts';
import { LOGS, PROJECT } from './layout.ts';
import { createNamespaces, onClusterNetwork, runningCluster } from './namespaces.ts';
import { checkPrerequisites } from './prerequisites.ts';

export interface SetUpOptions {
  /** Uses the cluster that is up, and leaves it up. */
  reuse: boolean;
  /** Kubernetes alone, with no image and no chart. */
  bare: boolean;
}

async function step(what: string, work: () => Promise<void>): Promise<void> {
  console.error(`${what}...`);
  const startedAt = performance.now();
  await work();
  console.error(`  done in ${Math.round((performance.now() - startedAt) / 1000)} s`);
}

async function prepare({ reuse, bare }: SetUpOptions): Promise<void> {
  if (reuse) await step('Checking the cluster', restoreCluster);
  else await step('Starting the cluster', startCluster);
  if (bare) return;
  // This installs CPEX. Tests have no route out, so it cannot wait until one of them needs it.
  hasPython();
  await step('Building the image', buildHookgateImage);
  await step('Installing the chart', installChart);
}

function report(error: unknown): false {
  console.error(error instanceof Error ? error.message : error);
  return false;
}

async function workOnCluster(options: SetUpOptions, work: () => Promise<boolean>): Promise<boolean> {
  const succeeded = await prepare(options).then(work).catch(report);
  if (!succeeded) console.error(`\n${await describeCluster()}\nThe cluster's own logs are in ${LOGS}`);
  return succeeded;
}

/** Runs Node where it can reach pods, and says whether it succeeded. */
export async function runOnClusterNetwork(...nodeArguments: string[]): Promise<boolean> {
  const [program, ...args] = onClusterNetwork(process.execPath, ...nodeArguments);
  const child = spawn(program, args, { cwd: PROJECT, stdio: 'inherit' });
  process.on('exit', () => child.kill());
  const [code] = await once(child, 'close');
  return code === 0;
}

/** Sets up, does the work, tears down, and ends the process. The work says whether it succeeded. */
export async function withCluster(options: SetUpOptions, work: () => Promise<boolean>): Promise<never> {
  let tearDown = async () => {};
  try {
    checkPrerequisites();
    if (options.reuse) runningCluster();
    else tearDown = await createNamespaces();
  } catch (error) {
    report(error);
    process.exit(1);
  }

  const interrupted = new Promise<false>((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve(false));
  });
  const succeeded = await Promise.race([workOnCluster(options, work), interrupted]);
  await tearDown();
  process.exit(succeeded ? 0 : 1);
}
