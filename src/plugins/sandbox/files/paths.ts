import { lstat, realpath } from 'node:fs/promises';
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { normalized } from '../../../util/unicode.ts';
import { FileError, orIfMissing } from './file-error.ts';

const MAX_PATH_LENGTH = 512;
const MAX_DEPTH = 16;

/** Files or folders, relative to the plugin's own folder. They are not globs. */
export interface PathRules {
  allowedPaths: readonly string[];
  deniedPaths: readonly string[];
}

/** Where `path` really leads, if the rules admit both what was asked for and that. `home` must hold no link. */
export async function admittedPath(home: string, path: unknown, rules: PathRules): Promise<string> {
  if (typeof path !== 'string' || path.length > MAX_PATH_LENGTH || path.includes('\0')) {
    throw new FileError('invalid', `A path must be text of up to ${MAX_PATH_LENGTH} characters.`);
  }
  if (isAbsolute(path)) throw denied("Use a path relative to the plugin's folder, such as data/notes.txt.");

  const asked = resolve(home, path);
  checkRules(home, asked, rules);
  if (relative(home, asked).split(sep).length > MAX_DEPTH) {
    throw new FileError('invalid', `A path may be up to ${MAX_DEPTH} levels deep.`);
  }
  const real = await resolveLinks(asked);
  checkRules(home, real, rules);
  return real;
}

function checkRules(home: string, path: string, { allowedPaths, deniedPaths }: PathRules): void {
  if (!isWithin(home, path)) throw denied("The path leads out of the plugin's folder.");
  // Some file systems take two spellings of a name for one file.
  if (deniedPaths.some((rule) => isWithin(fold(join(home, rule)), fold(path)))) {
    throw denied("The path is under one of the Plugin's deniedPaths.");
  }
  if (!allowedPaths.some((rule) => isWithin(join(home, rule), path))) {
    throw denied("The path is under none of the Plugin's allowedPaths.");
  }
}

/** Like `realpath`, for a path whose end may not exist yet. */
async function resolveLinks(path: string): Promise<string> {
  const real = await orIfMissing(realpath(path), undefined);
  if (real !== undefined) return real;
  if (await orIfMissing(lstat(path), undefined)) throw denied('The path is a link that leads nowhere.');
  return join(await resolveLinks(dirname(path)), basename(path));
}

function isWithin(folder: string, path: string): boolean {
  return relative(folder, path).split(sep)[0] !== '..';
}

function fold(path: string): string {
  return normalized(path).toLowerCase();
}

function denied(message: string): FileError {
  return new FileError('filesystem_denied', message);
}
