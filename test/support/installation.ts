import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import packageFile from '../../package.json' with { type: 'json' };
import { PROJECT } from './cli.ts';

export const execute = promisify(execFile);

/** Today's source, built apart from the checkout. A project inside it finds the dependencies with no install. */
export async function buildInstallation() {
  const root = mkdtempSync(join(tmpdir(), 'hookgate-built-'));
  const shipped = packageFile.files.filter((path) => path !== 'dist');
  for (const path of ['package.json', ...shipped])
    cpSync(join(PROJECT, path), join(root, path), { recursive: true });
  symlinkSync(join(PROJECT, 'node_modules'), join(root, 'node_modules'));
  await execute(process.execPath, ['scripts/build.js', root], { cwd: PROJECT });

  return {
    /** Runs `hookgate plugin new`, and gives the project's folder. */
    async newPlugin(name: string, template: string) {
      const args = ['dist/cli/bin.js', 'plugin', 'new', name, '--template', template];
      await execute(process.execPath, args, { cwd: root });
      return join(root, name);
    },
    remove: () => rmSync(root, { recursive: true, force: true }),
  };
}

/** Puts a tarball of the package in a project, beside the packages that it depends on and `more`. */
export async function install(tarball: string, project: string, more: string[]) {
  const installed = join(project, 'node_modules', 'hookgate');
  mkdirSync(installed, { recursive: true });
  await execute('tar', ['-xzf', tarball, '--strip-components=1', '-C', installed]);
  for (const name of [...Object.keys(packageFile.dependencies), ...more]) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(PROJECT, 'node_modules', name), link);
  }
  return installed;
}
