import { spawnSync } from 'node:child_process';
import { existsSync, globSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { cacheFolder } from '../../../test/support/cache.ts';
import type { Dice } from '../../shared/writers.ts';

const PROJECT = join(import.meta.dirname, '..', '..', '..');
/** The scanners' own packages are full of secrets and personal data on purpose. */
const SKIPPED = /^(\.git|__pycache__)$|gitleaks|secretlint|presidio|cpex|phonenumber/i;
/** Only those of the package manager: other logs may hold what is private to the machine's users. */
const PACKAGE_LOGS = ['/var/log/{dpkg,alternatives,fontconfig,bootstrap}.log', '/var/log/apt/*.log'];
/** The oldest, so that a new commit does not change the sample. */
const COMMITS = 200;

/** Nothing, if the program is not installed. */
function outputOf(program: string, ...args: string[]): string {
  const { status, stdout } = spawnSync(program, args, { cwd: PROJECT, encoding: 'utf8' });
  return status === 0 ? stdout : '';
}

const linesOf = (text: string) => text.split('\n').filter((line) => line !== '');

export function packageFolders(): string[] {
  return [
    join(PROJECT, 'node_modules'),
    ...linesOf(outputOf('python3', '-c', 'import sysconfig; print(sysconfig.get_path("stdlib"))')),
    ...linesOf(outputOf('go', 'env', 'GOROOT', 'GOMODCACHE')),
    join(homedir(), '.cargo', 'registry', 'src'),
    cacheFolder('python'),
    '/usr/share/doc',
    '/usr/share/distro-info',
  ].filter((folder) => existsSync(folder));
}

export function looseFiles(): string[] {
  return [join(PROJECT, 'package-lock.json'), ...globSync(PACKAGE_LOGS).toSorted()];
}

export function filesUnder(folder: string): string[] {
  const entries = readdirSync(folder, { withFileTypes: true }).filter(({ name }) => !SKIPPED.test(name));
  return entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return filesUnder(path);
    return entry.isFile() ? [path] : [];
  });
}

const GIT_COMMANDS = [
  ['show'],
  ['log', '--stat', '--max-count=5'],
  ['log', '--format=fuller', '--max-count=20'],
  ['log', '--oneline', '--max-count=50'],
  ['ls-tree', '--long'],
];

/** What git prints about this project's history. */
export function gitOutputs(count: number, dice: Dice): { name: string; text: string }[] {
  const commits = linesOf(outputOf('git', 'rev-list', '--reverse', 'HEAD')).slice(0, COMMITS);
  if (commits.length === 0) return [];
  return Array.from({ length: count }, () => {
    const args = [...dice.pick(GIT_COMMANDS), dice.pick(commits)];
    return { name: `git ${args.join(' ')}`, text: outputOf('git', ...args) };
  });
}
