import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { CODE_FOLDER, programFile } from '../../util/installation.ts';

const OWN_CODE = join(CODE_FOLDER, 'plugins', 'sandbox');
const PACKAGES = ['quickjs-emscripten-core', '@jitl/quickjs-wasmfile-release-sync'];
const SHARED_PACKAGE = '@jitl/quickjs-ffi-types';

/** With Node's usual stack, deeply nested JSON ends the process before QuickJS can throw. */
const TUNING = ['--expose-gc', '--stack-size=6000'];

/** The second wall, behind WebAssembly: the process may read its own code, and do nothing else to files or processes. */
export function confinementFlags(): string[] {
  const packages = PACKAGES.flatMap((name) => foldersOf(name, OWN_CODE));
  const readable = [
    OWN_CODE,
    ...packages,
    ...packages.flatMap((folder) => foldersOf(SHARED_PACKAGE, folder)),
  ];
  return [
    '--permission',
    ...[...new Set(readable)].map((path) => `--allow-fs-read=${path}`),
    '--disallow-code-generation-from-strings',
    '--no-experimental-sqlite',
    '--disable-sigusr1',
  ];
}

let flags: string[] | undefined;

export function launch(): ChildProcessWithoutNullStreams {
  flags ??= confinementFlags();
  return spawn(process.execPath, [...flags, ...TUNING, programFile('sandbox')], {
    env: {},
  });
}

/** Where Node finds a package, and where that really is: some package managers use links. */
function foldersOf(name: string, from: string): string[] {
  const places = createRequire(join(from, 'index.js')).resolve.paths(name) ?? [];
  const place = places.find((each) => existsSync(join(each, name)));
  if (place === undefined) return [];
  const folder = join(place, name);
  // Node has to read every link on the way.
  return [lstatSync(place).isSymbolicLink() ? place : folder, realpathSync(folder)];
}
