import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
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
  const flags = ['--noCheck', '--declaration', 'false', '--outDir', join(root, 'dist')];
  await execute(process.execPath, ['node_modules/typescript/bin/tsc', ...flags], { cwd: PROJECT });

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
