import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMPONENTS, type Component, type ComponentName } from './components.ts';
import { LOGS, statePath } from './layout.ts';
import { inCluster } from './namespaces.ts';
import { run, succeeds, waitUntil } from './shell.ts';
import { kubectl } from './tools.ts';

const CERT_MANAGER_CRDS = statePath('programs', 'cert-manager-crds.yaml');
const BARE_ENVIRONMENT = ['env', '-i', `PATH=${statePath('programs')}:${process.env.PATH}`];

// The cluster's first process adopts it, so it outlives the test that started it, and no more than the cluster.
const IN_BACKGROUND = 'setsid "$@" < /dev/null >> "$0" 2>&1 & echo $!';

function pidFile(name: ComponentName): string {
  return statePath(`${name}.pid`);
}

/** Process ids are those of the cluster's own namespace, so no signal can reach a process outside it. */
async function signal(name: ComponentName, signalName: string): Promise<boolean> {
  if (!existsSync(pidFile(name))) return false;
  const pid = readFileSync(pidFile(name), 'utf8').trim();
  return succeeds(inCluster('sh', '-c', `kill -${signalName} ${pid}`));
}

const isRunning = (name: ComponentName) => signal(name, '0');

/** Resolves when the component works. One that is already running is left as it is. */
export async function startComponent(name: ComponentName): Promise<void> {
  const { command, probe }: Component = COMPONENTS[name];
  const log = join(LOGS, `${name}.log`);
  if (!(await isRunning(name))) {
    const pid = await run(inCluster(...BARE_ENVIRONMENT, 'sh', '-c', IN_BACKGROUND, log, ...command));
    writeFileSync(pidFile(name), pid);
  }

  await waitUntil(`${name} works. See ${log}`, async () => {
    if (await isRunning(name))
      return probe === undefined || succeeds(inCluster(...BARE_ENVIRONMENT, ...probe));
    const lastLines = readFileSync(log, 'utf8').split('\n').slice(-10).join('\n');
    throw new Error(`${name} ended as it started. The end of ${log}:\n${lastLines}`);
  });
}

/** Its data stays, apart from Redis's. */
export async function stopComponent(name: ComponentName): Promise<void> {
  const { stopSignal = 'TERM' }: Component = COMPONENTS[name];
  await signal(name, stopSignal);
  await waitUntil(`${name} has ended`, async () => !(await isRunning(name)));
  rmSync(pidFile(name), { force: true });
}

export async function installCertManager(): Promise<void> {
  await kubectl(['apply', '--server-side', '--filename', CERT_MANAGER_CRDS]);
  await kubectl(['wait', '--for=condition=Established', '--timeout=120s', '--filename', CERT_MANAGER_CRDS]);
  await startComponent('cert-manager');
}

/** Deletes its CRDs too, and with them every Certificate and Issuer. */
export async function removeCertManager(): Promise<void> {
  await stopComponent('cert-manager');
  await kubectl(['delete', '--ignore-not-found', '--filename', CERT_MANAGER_CRDS]);
}

/** Ends a pod's first container as a crash would, with no chance to clean up. */
export async function killContainer(pod: {
  status: { containerStatuses: { containerID: string }[] };
}): Promise<void> {
  const id = pod.status.containerStatuses[0].containerID.replace('containerd://', '');
  await run(
    inCluster(statePath('programs', 'ctr'), '--namespace=k8s.io', 'tasks', 'kill', '--signal=SIGKILL', id),
  );
}
