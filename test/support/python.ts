import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, globSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { cacheFolder } from './cache.ts';
import { available } from './programs.ts';

const REQUIREMENTS = join(import.meta.dirname, 'requirements.txt');

/** Those on the path, and those that pyenv keeps off it. */
function systemPython(leastMinor = 11): string | undefined {
  const versions = join(process.env.PYENV_ROOT ?? join(homedir(), '.pyenv'), 'versions');
  const candidates = [
    'python3.12',
    'python3',
    'python3.13',
    'python3.11',
    ...globSync(`${versions}/3.*/bin/python`).toSorted(),
  ];
  const usable = `import sys, venv, ensurepip; sys.exit(sys.version_info < (3, ${leastMinor}))`;
  return candidates.find((program) => spawnSync(program, ['-c', usable]).status === 0);
}

/** For `describe.skipIf(!hasPython())`. It installs CPEX too, which would use up a test's whole timeout. */
export function hasPython(): boolean {
  const found = systemPython() !== undefined;
  if (found) cpexPython();
  return available(found, 'Python 3.11 or later', 'apt-get install python3-venv');
}

/** The Python of an environment that holds the published CPEX packages. */
export function cpexPython(): string {
  return pythonWith(REQUIREMENTS);
}

/** The Python, 3.`leastMinor` or later, of an environment made from a requirements file. The first call installs it. */
export function pythonWith(requirements: string, leastMinor = 11): string {
  const hash = createHash('sha256').update(readFileSync(requirements)).digest('hex').slice(0, 16);
  const environment = join(cacheFolder('python'), hash);
  const python = join(environment, 'bin', 'python');
  if (existsSync(python)) return python;

  const system = systemPython(leastMinor);
  if (!system)
    throw new Error(`${requirements} needs Python 3.${leastMinor} or later, with venv. Install it.`);

  // Test files run side by side, so each builds apart, and the first to finish gets the name.
  const own = mkdtempSync(`${environment}-`);
  execFileSync(system, ['-m', 'venv', own]);
  execFileSync(join(own, 'bin', 'python'), ['-m', 'pip', 'install', '--quiet', '-r', requirements]);
  try {
    symlinkSync(own, environment);
  } catch (error) {
    rmSync(own, { recursive: true });
    if (!existsSync(python)) throw error;
  }
  return python;
}
