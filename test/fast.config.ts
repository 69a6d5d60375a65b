// `npm run test:fast`: the test files that start no other process and no whole gateway.
import { existsSync, globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { defineConfig } from 'vitest/config';
import everything from '../vitest.config.ts';

/** A test file is left out if it, or a helper that it imports, matches one of these. */
const NOT_FAST = [
  // It starts another process.
  /'node:child_process'|process\.execPath|src\/local\//,
  // It starts a whole gateway.
  /src\/gateway\/server\//,
  // It needs modules of its own, and the fast files share theirs. A sieve's tables are never freed.
  /vi\.mock\(|new Sieve\(/,
];
const RELATIVE_IMPORT = /from '(\.[^']*\.ts)'/g;

function isFast(testFile: string): boolean {
  const files = new Set([testFile]);
  // The loop also covers the files that are added while it runs.
  for (const file of files) {
    const text = readFileSync(file, 'utf8');
    if (NOT_FAST.some((pattern) => pattern.test(text))) return false;
    for (const [, path = ''] of text.matchAll(RELATIVE_IMPORT)) {
      const imported = join(dirname(file), path);
      if (imported.startsWith('test') && existsSync(imported)) files.add(imported);
    }
  }
  return true;
}

const { include = [], exclude, ...settings } = everything.test ?? {};

export default defineConfig({
  test: { ...settings, include: globSync(include, { exclude }).filter(isFast), isolate: false },
});
