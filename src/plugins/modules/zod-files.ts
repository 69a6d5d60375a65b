import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { Bundle } from '../../api/bundle.ts';

const RELATIVE_REQUIRE = /require\("(\.[^"]+)"\)/g;
/** Half of the library is its messages in other languages. */
const ALL_LOCALES = /require\("\.\.\/locales\/index\.cjs"\)/g;

/** The installed zod as files of a bundle, the first of which will have the index `first`. */
export function zodFiles(first: number): Bundle {
  const paths = [createRequire(import.meta.url).resolve('zod')];
  const indexOf = (path: string): number =>
    paths.includes(path) ? paths.indexOf(path) : paths.push(path) - 1;

  const files: Bundle = [];
  // The loop also visits the paths that are added on the way.
  for (const path of paths) {
    const code = readFileSync(path, 'utf8').replaceAll(ALL_LOCALES, '{}');
    const imports = Array.from(code.matchAll(RELATIVE_REQUIRE), ([, specifier = '']): [string, number] => [
      specifier,
      first + indexOf(join(dirname(path), specifier)),
    ]);
    files.push({ path, code, imports });
  }
  return files;
}
