import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { COMPONENTS, type ComponentName } from './components.ts';
import { writeConfigFiles } from './config-files.ts';
import { buildImage, importPauseImage } from './images.ts';
import { PROJECT, statePath } from './layout.ts';
import { initialisePostgres } from './postgres.ts';
import { installCertManager, startComponent } from './processes.ts';
import { run, succeeds } from './shell.ts';
import { helm, installTools, kubectl, restrictedNamespace } from './tools.ts';

export const RELEASE = 'hookgate';
export const OPERATOR_NAMESPACE = 'hookgate-system';

async function inTurn(...names: ComponentName[]): Promise<void> {
  for (const name of names) await startComponent(name);
}

/** Fills the empty namespaces with a working cluster. */
export async function startCluster(): Promise<void> {
  await installTools();
  await writeConfigFiles();
  await Promise.all([
    inTurn('etcd', 'kube-apiserver'),
    importPauseImage(),
    initialisePostgres().then(() => inTurn('postgres', 'redis')),
  ]);
  await Promise.all([
    inTurn('kube-scheduler', 'kube-controller-manager'),
    inTurn('kubelet', 'kube-proxy', 'coredns'),
    installCertManager(),
  ]);
}

/** Brings back whatever an interrupted test left stopped or removed. */
export async function restoreCluster(): Promise<void> {
  const names = Object.keys(COMPONENTS) as ComponentName[];
  await inTurn(...names.filter((name) => name !== 'cert-manager'));
  await installCertManager();
}

export async function buildHookgateImage(): Promise<void> {
  writeFileSync(statePath('image'), await buildImage({ name: 'hookgate', context: '.' }));
}

/** The image that the chart was installed with. */
export function hookgateImage(): string {
  return readFileSync(statePath('image'), 'utf8');
}

/** Installs or upgrades the release, with the chart's defaults and any further Helm arguments. */
export function installChart(...args: string[]): Promise<void> {
  return installChartFrom(PROJECT, hookgateImage(), args);
}

/** Puts the chart and image of an earlier commit in place of this tree's, until `installChart` is called. */
export async function installCommit(commit: string): Promise<void> {
  const git = ['git', '-C', PROJECT];
  if (!(await succeeds([...git, 'cat-file', '-e', `${commit}^{commit}`]))) {
    const remedy = 'Run the suite in a full clone, or run `git fetch --unshallow`.';
    throw new Error(`Commit ${commit} is not in this checkout, so it cannot be installed. ${remedy}`);
  }
  const tree = statePath(`tree-${commit}`);
  mkdirSync(tree, { recursive: true });
  await run([...git, 'archive', `--output=${tree}.tar`, commit]);
  await run(['tar', '-xf', `${tree}.tar`], { cwd: tree });
  await installChartFrom(tree, await buildImage({ name: `hookgate-${commit}`, context: tree }), []);
}

async function installChartFrom(tree: string, image: string, args: string[]): Promise<void> {
  const [repository, tag] = image.split(':');
  await restrictedNamespace(OPERATOR_NAMESPACE);
  const release = [RELEASE, join(tree, 'charts/hookgate'), `--namespace=${OPERATOR_NAMESPACE}`];
  const values = ['--reset-values', `--set-string=image.repository=${repository},image.tag=${tag}`];
  // A test may have edited the release's objects by hand.
  const options = ['--install', '--force-conflicts', '--wait', '--timeout=3m'];
  await helm(['upgrade', ...release, ...values, ...options, ...args]);
}

/** What a person would look at first. */
export async function describeCluster(): Promise<string> {
  const ask = (...args: string[]) => kubectl(['--request-timeout=20s', ...args]).catch(String);
  const inOperatorNamespace = ['--namespace', OPERATOR_NAMESPACE];
  const sections = [
    await ask('get', 'pods', '--all-namespaces'),
    await ask('events', '--types=Warning', ...inOperatorNamespace),
  ];
  const pods = await ask('get', 'pods', '--output=name', ...inOperatorNamespace);
  for (const pod of pods.match(/^pod\/.*/gm) ?? []) {
    sections.push(`The log of ${pod}:\n${await ask('logs', '--tail=100', pod, ...inOperatorNamespace)}`);
  }
  return sections.join('\n');
}
