import { constants, type Stats } from 'node:fs';
import { lstat, mkdir, readdir, readFile, rename, rmdir, unlink, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { asFileError, FileError, orIfMissing } from './file-error.ts';
import { homeOf, usageOf, type FolderOwner } from './folder.ts';
import { admittedPath, type PathRules } from './paths.ts';

const MAX_ENTRIES = 1024;
const MAX_READ_BYTES = 4 * 1024 * 1024;
const { O_APPEND, O_CREAT, O_NOFOLLOW, O_RDONLY, O_TRUNC, O_WRONLY } = constants;

export interface FileSettings extends FolderOwner, PathRules {
  maxBytes: number;
}

/** Text files. Arguments come straight from a plugin, and every failure is a `FileError`. */
export interface PluginFiles {
  read(path: unknown): Promise<string>;
  /** Makes the folders on the way. */
  write(path: unknown, text: unknown): Promise<void>;
  append(path: unknown, text: unknown): Promise<void>;
  /** In order. A folder's name ends in a slash. */
  list(path: unknown): Promise<string[]>;
  /** Removes a file or an empty folder, and says whether there was one. */
  remove(path: unknown): Promise<boolean>;
  exists(path: unknown): Promise<boolean>;
  usedBytes(): Promise<number>;
}

interface ResolvedPath {
  home: string;
  path: string;
  /** Undefined if nothing is there. */
  stats: Stats | undefined;
}

/** The last operation asked of each folder that is in use. */
const queues = new Map<string, Promise<unknown>>();

/** The files of one plugin for one tenant. */
export function pluginFiles(settings: FileSettings): PluginFiles {
  function at<Result>(
    asked: unknown,
    work: (place: ResolvedPath) => Result | Promise<Result>,
  ): Promise<Result> {
    return inTurn(settings, async (home) => {
      const path = await admittedPath(home, asked, settings);
      return work({ home, path, stats: await orIfMissing(lstat(path), undefined) });
    });
  }

  return {
    read: (path) => at(path, read),
    write: (path, text) => at(path, (place) => write(place, text, O_TRUNC, settings.maxBytes)),
    append: (path, text) => at(path, (place) => write(place, text, O_APPEND, settings.maxBytes)),
    list: (path) => at(path, list),
    remove: (path) => at(path, remove),
    exists: (path) => at(path, ({ stats }) => stats !== undefined),
    usedBytes: () => inTurn(settings, async (home) => (await usageOf(home)).bytes),
  };
}

/** One at a time for each folder: two writes cannot claim the same room, nor one plugin all of Node's threads. */
async function inTurn<Result>(owner: FolderOwner, work: (home: string) => Promise<Result>): Promise<Result> {
  const key = JSON.stringify([owner.root, owner.plugin, owner.tenant]);
  const run = async (): Promise<Result> => work(await homeOf(owner));
  const turn = queues.get(key)?.then(run, run) ?? run();
  queues.set(key, turn);
  try {
    return await turn;
  } catch (error) {
    throw asFileError(error);
  } finally {
    if (queues.get(key) === turn) queues.delete(key);
  }
}

function read({ path, stats }: ResolvedPath): Promise<string> {
  if (stats && !stats.isFile()) throw notAFile();
  if (stats && stats.size > MAX_READ_BYTES) {
    throw new FileError('invalid', `A file of over ${MAX_READ_BYTES} bytes cannot be read. Use several.`);
  }
  return readFile(path, { encoding: 'utf8', flag: O_RDONLY | O_NOFOLLOW });
}

async function write(place: ResolvedPath, text: unknown, how: number, maxBytes: number): Promise<void> {
  const { home, path, stats } = place;
  if (typeof text !== 'string') throw new FileError('invalid', "A file's content must be text.");
  if (path === home || (stats && !stats.isFile())) throw notAFile();

  const used = await usageOf(home);
  const freed = how === O_TRUNC ? (stats?.size ?? 0) : 0;
  const growth = Buffer.byteLength(text) - freed;
  if (growth > 0 && used.bytes + growth > maxBytes) {
    throw new FileError('disk_quota', `The plugin may keep ${maxBytes} bytes, and has ${used.bytes}.`);
  }
  if (!stats && used.entries >= MAX_ENTRIES) {
    throw new FileError('disk_quota', `The plugin may keep ${MAX_ENTRIES} files and folders. Remove some.`);
  }

  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  // Another worker may be reading the file, and must not find it cut short.
  const target = how === O_TRUNC ? join(dirname(home), `writing-${process.pid}-${basename(home)}`) : path;
  await writeFile(target, text, { flag: O_WRONLY | O_CREAT | O_NOFOLLOW | how, mode: 0o600 });
  if (target !== path) await rename(target, path);
}

async function list({ path, stats }: ResolvedPath): Promise<string[]> {
  if (!stats) return [];
  const entries = await readdir(path, { withFileTypes: true });
  return entries.map((entry) => (entry.isDirectory() ? `${entry.name}/` : entry.name)).toSorted();
}

async function remove({ path, stats }: ResolvedPath): Promise<boolean> {
  if (!stats) return false;
  await (stats.isDirectory() ? rmdir(path) : unlink(path));
  return true;
}

function notAFile(): FileError {
  return new FileError('invalid', 'The path is not that of a plain file.');
}
