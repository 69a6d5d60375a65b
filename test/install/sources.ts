// What a user starts from: a Node of some version, and a git URL or a tarball of the working tree.
import { cpSync, existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { PROJECT } from '../support/cli.ts';
import { execute } from '../support/installation.ts';

/** The environment of a user who has this Node, and nothing that `npm run` adds from the checkout. */
export function environmentWith(node: string) {
  const folders = process.env.PATH!.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  return { ...process.env, PATH: [dirname(node), ...folders].join(delimiter) };
}

export async function npmInstall(cwd: string, node: string, packages: string[], manifest: object = {}) {
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), JSON.stringify({ private: true, type: 'module', ...manifest }));
  const args = ['install', '--prefer-offline', '--no-audit', '--no-fund', ...packages];
  await execute('npm', args, { cwd, env: environmentWith(node) });
}

export async function fetchNode(folder: string, major: number) {
  await npmInstall(folder, process.execPath, [`node@${major}`], { allowScripts: { node: true } });
  return join(folder, 'node_modules/node/bin/node');
}

/** Makes `folder` a repository with the working tree as its one commit, and gives its URL. */
export async function commitWorkingTree(folder: string) {
  const listing = ['ls-files', '-z', '--cached', '--others', '--exclude-standard'];
  const { stdout } = await execute('git', listing, { cwd: PROJECT });
  const files = stdout.split('\0').filter((file) => file !== '' && existsSync(join(PROJECT, file)));
  for (const file of files) cpSync(join(PROJECT, file), join(folder, file));

  const settings = ['user.name=Test', 'user.email=test@example.com', 'commit.gpgSign=false'];
  const git = (...args: string[]) =>
    execute('git', [...settings.flatMap((setting) => ['-c', setting]), ...args], { cwd: folder });
  await git('init');
  await git('add', '.');
  await git('commit', '--quiet', '--message', 'The working tree');
  return `git+${pathToFileURL(folder).href}`;
}

/** Runs `npm pack` in that copy, since it rebuilds dist/. The checkout lends it the compiler. */
export async function pack(folder: string) {
  symlinkSync(join(PROJECT, 'node_modules'), join(folder, 'node_modules'));
  const { stdout } = await execute('npm', ['pack', '--silent'], { cwd: folder });
  return join(folder, stdout.trim().split('\n').at(-1)!);
}
