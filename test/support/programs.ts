import { spawnSync } from 'node:child_process';

/** Says whether a suite can run. A missing program skips it with advice; with CI=true that is a failure. */
export function available(found: boolean, what: string, howToGetIt: string): boolean {
  if (found) return true;
  const message = `This suite needs ${what}. To get it: ${howToGetIt}`;
  if (process.env.CI === 'true') throw new Error(message);
  process.stderr.write(`Skipped. ${message}\n`);
  return false;
}

export function onPath(program: string): boolean {
  return spawnSync('sh', ['-c', 'command -v "$0"', program]).status === 0;
}

/** For `describe.skipIf(!hasProgram('redis-server', 'apt-get install redis-server'))`. */
export function hasProgram(program: string, howToGetIt: string): boolean {
  return available(onPath(program), program, howToGetIt);
}
