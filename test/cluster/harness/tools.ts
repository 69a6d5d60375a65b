import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { helmProgram } from './helm.ts';
import { KUBECONFIG, PROJECT, statePath } from './layout.ts';
import { onClusterNetwork } from './namespaces.ts';
import { run, shellQuote } from './shell.ts';

/** Builds what is not yet cached, and writes the `kubectl`, `helm` and `cluster-shell` that reach this cluster. */
export async function installTools(): Promise<void> {
  const [folders, helm] = await Promise.all([
    run(['bash', join(PROJECT, 'test/cluster/programs/build.sh')], { showProgress: true }),
    helmProgram(),
  ]);

  mkdirSync(statePath('programs'));
  for (const folder of folders.trim().split('\n')) {
    for (const file of readdirSync(folder)) symlinkSync(join(folder, file), statePath('programs', file));
  }

  mkdirSync(statePath('bin'));
  writeWrapper('kubectl', shellQuote(statePath('programs', 'kubectl')));
  writeWrapper('helm', shellQuote(helm));
  writeWrapper('cluster-shell', 'bash');
}

function writeWrapper(name: string, program: string): void {
  // Nothing is read from, or left in, the user's own ~/.kube or Helm folders.
  const settings = {
    KUBECONFIG,
    KUBERC: 'off',
    KUBECACHEDIR: statePath('kubectl-cache'),
    HELM_CACHE_HOME: statePath('helm'),
    HELM_CONFIG_HOME: statePath('helm'),
    HELM_DATA_HOME: statePath('helm'),
    NO_PROXY: '*',
  };
  const script = [
    '#!/bin/sh',
    ...Object.entries(settings).map(([variable, value]) => `export ${variable}=${shellQuote(value)}`),
    `export PATH=${shellQuote(statePath('bin'))}:"$PATH"`,
    `exec ${onClusterNetwork(program).join(' ')} "$@"`,
  ];
  writeFileSync(statePath('bin', name), `${script.join('\n')}\n`, { mode: 0o755 });
}

/** Runs as the cluster's administrator. A failure throws, with what kubectl said. */
export function kubectl(args: string[], stdin?: string): Promise<string> {
  return run([statePath('bin', 'kubectl'), ...args], { stdin });
}

export function helm(args: string[]): Promise<string> {
  return run([statePath('bin', 'helm'), ...args]);
}

/** Applies YAML text, or one object. */
export function apply(manifests: string | object, namespace?: string): Promise<string> {
  const where = namespace === undefined ? [] : ['--namespace', namespace];
  const yaml = typeof manifests === 'string' ? manifests : stringify(manifests);
  return kubectl(['apply', ...where, '--filename', '-'], yaml);
}

/** Makes sure that the namespace exists, and admits only pods that meet restricted Pod Security. */
export async function restrictedNamespace(name: string): Promise<void> {
  const labels = { 'pod-security.kubernetes.io/enforce': 'restricted' };
  await apply({ apiVersion: 'v1', kind: 'Namespace', metadata: { name, labels } });
  // Pods are refused until this exists.
  await kubectl(['wait', '--namespace', name, '--for=create', 'serviceaccount/default', '--timeout=120s']);
}
