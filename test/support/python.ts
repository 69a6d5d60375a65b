import { execFileSync, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from './cache.ts';
import { available } from './programs.ts';

const REQUIREMENTS = join(import.meta.dirname, 'requirements.txt');
const USABLE = 'import sys, venv, ensurepip; sys.exit(sys.version_info < (3, 11))';

function systemPython(): string | undefined {
  const candidates = ['python3.12', 'python3', 'python3.13', 'python3.11'];
  return candidates.find((program) => spawnSync(program, ['-c', USABLE]).status === 0);
}

/** For `describe.skipIf(!hasPython())`. It installs CPEX too, which would use up a test's whole timeout. */
export function hasPython(): boolean {
  const found = systemPython() !== undefined;
  if (found) cpexPython();
  return available(found, 'Python 3.11 or later', 'apt-get install python3-venv');
}

/** The Python of an environment that holds the published CPEX packages. The first call installs them. */
export function cpexPython(): string {
  const hash = createHash('sha256').update(readFileSync(REQUIREMENTS)).digest('hex').slice(0, 16);
  const environment = join(cacheFolder('python'), hash);
  const python = join(environment, 'bin', 'python');
  if (existsSync(python)) return python;

  // Test files run side by side, so each builds apart, and the first to finish gets the name.
  const own = mkdtempSync(`${environment}-`);
  execFileSync(systemPython() ?? 'python3', ['-m', 'venv', own]);
  execFileSync(join(own, 'bin', 'python'), ['-m', 'pip', 'install', '--quiet', '-r', REQUIREMENTS]);
  try {
    symlinkSync(own, environment);
  } catch (error) {
    rmSync(own, { recursive: true });
    if (!existsSync(python)) throw error;
  }
  return python;
}
