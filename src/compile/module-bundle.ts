import { createRequire, isBuiltin } from 'node:module';
import { posix } from 'node:path';
import { SDK_IMPORTS, SOURCE_FILE, type Bundle } from '../api/bundle.ts';
import { messageOf } from '../util/errors.ts';
import { suggest } from '../util/problems.ts';
import type { Files } from './config-map-reader.ts';

/** Its message names the file, and says what to do. */
export class BundleError extends Error {}

const DEFAULT_ENTRY_POINTS = ['main.ts', 'main.js', 'index.ts', 'index.js'];

// The compiler is synchronous, and most configs have no module.
const load = createRequire(import.meta.url);

function transform(path: string, code: string, step: 'typescript' | 'imports'): string {
  const sucrase = load('sucrase') as typeof import('sucrase');
  return sucrase.transform(code, { transforms: [step], disableESTransforms: true, filePath: path }).code;
}

function specifiersOf(code: string): string[] {
  const lexer = load('es-module-lexer/js') as typeof import('es-module-lexer');
  const [imports] = lexer.parse(code);
  const specifiers = imports.map(({ specifier }) => {
    if (typeof specifier === 'string') return specifier;
    throw new Error('It uses import.meta, or imports a computed name. Import each file by its path.');
  });
  return [...new Set(specifiers)];
}

function toCommonJs(path: string, source: string): { code: string; specifiers: string[] } {
  try {
    if (path.endsWith('.json')) {
      JSON.parse(source);
      return { code: `module.exports = JSON.parse(${JSON.stringify(source)});`, specifiers: [] };
    }
    const script = path.endsWith('ts') ? transform(path, source, 'typescript') : source;
    return { code: transform(path, script, 'imports'), specifiers: specifiersOf(script) };
  } catch (error) {
    throw new BundleError(`${path}: ${messageOf(error).replace(`Error transforming ${path}: `, '')}`);
  }
}

function findFile(files: Files, importer: string, specifier: string): string {
  const path = posix.join(posix.dirname(importer), specifier);
  const endings = ['', '.ts', '.js', '/index.ts', '/index.js'];
  const candidates = [...endings.map((ending) => path + ending), path.replace(/js$/, 'ts')];
  const found = candidates.find(
    (candidate) => Object.hasOwn(files, candidate) && SOURCE_FILE.test(candidate),
  );
  if (found !== undefined) return found;
  const advice = suggest(path, Object.keys(files));
  throw new BundleError(`${importer} imports ${specifier}, which is not among the module's files. ${advice}`);
}

function platformName(importer: string, specifier: string, isTrusted: boolean): string {
  if (SDK_IMPORTS.includes(specifier)) return 'hookgate/sdk';
  if (isBuiltin(specifier) && isTrusted) return specifier;
  const advice = isBuiltin(specifier)
    ? 'A sandbox has no Node.js API. Do without it, or run the module as trusted.'
    : "A module can import only its own files and hookgate/sdk. Bundle the package into the module's code.";
  throw new BundleError(`${importer} imports ${specifier}. ${advice}`);
}

function entryOf(files: Files, written: string | undefined): string {
  const wanted = written === undefined ? DEFAULT_ENTRY_POINTS : [posix.normalize(written)];
  const found = wanted.find((path) => Object.hasOwn(files, path));
  if (found !== undefined) return found;
  const sources = Object.keys(files).filter((path) => SOURCE_FILE.test(path));
  const advice = sources.length === 0 ? 'Add it.' : `Set entryPoint. ${suggest(wanted[0] ?? '', sources)}`;
  throw new BundleError(`The module has no file ${wanted.join(' or ')}. ${advice}`);
}

/** The files that the entry point leads to, without their types. None of them is run. */
export function bundleOf(files: Files, entryPoint: string | undefined, isTrusted: boolean): Bundle {
  const paths = [entryOf(files, entryPoint)];
  const indexOf = (path: string): number =>
    paths.includes(path) ? paths.indexOf(path) : paths.push(path) - 1;

  const bundle: Bundle = [];
  // The loop also visits the paths that are added on the way.
  for (const path of paths) {
    const { code, specifiers } = toCommonJs(path, files[path] ?? '');
    const imports = specifiers.map((specifier): [string, number | string] => [
      specifier,
      /^\.\.?(\/|$)/.test(specifier)
        ? indexOf(findFile(files, path, specifier))
        : platformName(path, specifier, isTrusted),
    ]);
    bundle.push({ path, code, imports });
  }
  return bundle;
}
