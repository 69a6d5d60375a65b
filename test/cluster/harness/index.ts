// What a cluster test uses.
import { randomBytes } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { kubeconfigFor } from './config-files.ts';
import { statePath } from './layout.ts';
import { assertOnClusterNetwork } from './namespaces.ts';
import { kubectl, restrictedNamespace } from './tools.ts';

export { hookgateImage, installChart, installCommit, OPERATOR_NAMESPACE, RELEASE } from './cluster.ts';
export { cutOffPort } from './firewall.ts';
export { buildImage } from './images.ts';
export { BRIDGE_ADDRESS, KUBECONFIG, POSTGRES_ADMIN_URL, REDIS_URL } from './layout.ts';
export {
  installCertManager,
  killContainer,
  removeCertManager,
  startComponent,
  stopComponent,
} from './processes.ts';
export { apply, helm, kubectl } from './tools.ts';

assertOnClusterNetwork();

/** A new namespace with restricted Pod Security. */
export async function freshNamespace(prefix: string): Promise<string> {
  const name = `${prefix}-${randomBytes(3).toString('hex')}`;
  await restrictedNamespace(name);
  return name;
}

/** Does not wait. The node has two CPUs to hand out, so a test that starts pods should end with this. */
export async function deleteNamespace(name: string): Promise<void> {
  await kubectl(['delete', 'namespace', name, '--wait=false', '--ignore-not-found']);
}

/** An object as kubectl prints it. A test reads what it likes, and fails if that is not there. */
export type Printed = ReturnType<typeof JSON.parse>;

/** For example `getJson(namespace, 'deployment/main')`, or `getJson(namespace, 'pods', '-l', 'a=b')`. */
export async function getJson(namespace: string, ...what: string[]) {
  return JSON.parse(await kubectl(['get', '--namespace', namespace, '--output=json', ...what]));
}

/** Tests can reach this address, but cannot resolve the cluster's DNS names. */
export async function serviceIp(namespace: string, name: string): Promise<string> {
  return (await getJson(namespace, `service/${name}`)).spec.clusterIP;
}

/** The path of a kubeconfig with only that service account's rights. */
export async function kubeconfigOf(namespace: string, serviceAccount: string): Promise<string> {
  const token = await kubectl(['create', 'token', serviceAccount, '--namespace', namespace]);
  const path = statePath(`${namespace}.${serviceAccount}.kubeconfig`);
  writeFileSync(path, kubeconfigFor(token.trim()), { mode: 0o600 });
  return path;
}
