import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { INSTALLATION } from '../../util/installation.ts';
import { cacheFolder } from './compile-cache.ts';

const MAJOR = 24;
const BINARY = join('node_modules', 'node', 'bin', process.platform === 'win32' ? 'node.exe' : 'node');

export function isNodeRecentEnough(): boolean {
  return Number.parseInt(process.versions.node, 10) >= MAJOR;
}

function fetchNode(folder: string): void {
  process.stderr.write(
    `Hookgate needs Node ${MAJOR}, and this is ${process.version}. Fetching node@${MAJOR} through npm, once.\n`,
  );
  mkdirSync(dirname(folder), { recursive: true });
  // Installed in a temporary folder and then renamed, so that an interrupted download is never used.
  const partial = mkdtempSync(`${folder}-`);
  const manifest = { private: true, dependencies: { node: `${MAJOR}` }, allowScripts: { node: true } };
  writeFileSync(join(partial, 'package.json'), JSON.stringify(manifest));
  spawnSync('npm install --no-audit --no-fund', { cwd: partial, shell: true, stdio: ['ignore', 2, 2] });
  if (existsSync(join(partial, BINARY)) && !existsSync(folder)) renameSync(partial, folder);
  rmSync(partial, { recursive: true, force: true });
}

function findRecentNode(): string | undefined {
  const cache = join(cacheFolder(), `node-${MAJOR}`);
  const find = (): string | undefined =>
    [INSTALLATION, cache].map((root) => join(root, BINARY)).find(existsSync);
  if (find() === undefined) fetchNode(cache);
  return find();
}

/** Runs this same command again on Node 24, and ends as it does. */
export function relaunchOnRecentNode(entryUrl: string): void {
  const node = findRecentNode();
  if (node === undefined) {
    const cause =
      'npm could not fetch it: that needs the registry, and fails if npm is set to ignore-scripts.';
    process.stderr.write(`${cause} Install Node ${MAJOR} or later, and try again.\n`);
    process.exit(1);
  }

  // A localCommand such as [node, server.ts] should find the same Node.
  const env = { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH ?? ''}` };
  const child = spawn(node, [fileURLToPath(entryUrl), ...process.argv.slice(2)], { stdio: 'inherit', env });
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) process.on(signal, () => child.kill(signal));
  child.on('exit', (code) => process.exit(code ?? 1));
}
