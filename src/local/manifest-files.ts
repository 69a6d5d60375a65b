import { createReadStream } from 'node:fs';
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, normalize } from 'node:path';
import type { Readable } from 'node:stream';
import { errorCode, messageOf } from '../util/errors.ts';
import { readManifestFile, type ManifestFile } from '../manifests/objects.ts';
import { BodyTooLargeError, readBody } from '../net/body.ts';
import { foldersOf, readCode } from './code-folders.ts';

export const STANDARD_INPUT = '-';

const MANIFEST_NAME = /\.(ya?ml|json)$/i;
const MAX_FILE_BYTES = 32 * 1024 * 1024;

let standardInput: Promise<Buffer> | undefined;

/** A pipe has no size to ask for, so the bytes are counted as they come. */
function readWithinLimit(stream: Readable): Promise<Buffer> {
  return readBody(stream, MAX_FILE_BYTES).catch((error: unknown) => {
    stream.destroy();
    throw error instanceof BodyTooLargeError ? new Error('It is larger than 32 MiB. Split it.') : error;
  });
}

/** The bytes of a file, or of standard input, which is read once and remembered. */
export function readBytes(path: string): Promise<Uint8Array> {
  if (path === STANDARD_INPUT) return (standardInput ??= readWithinLimit(process.stdin));
  return readWithinLimit(createReadStream(path));
}

export function whyUnreadable(error: unknown): string {
  const code = errorCode(error);
  if (code === 'ENOENT') return 'There is no such file or folder. Check the path.';
  if (code === 'EACCES') return 'It may not be read. Check its permissions.';
  if (code === 'EISDIR') return 'It is a folder. Name a file.';
  return messageOf(error);
}

export async function isFolder(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isDirectory() ?? false;
}

/** `seen` has the real paths of the folders so far, since links can lead to one twice, or in a circle. */
async function filesIn(folder: string, seen: Set<string>): Promise<string[]> {
  const real = await realpath(folder).catch(() => folder);
  if (seen.has(real)) return [];
  seen.add(real);
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => undefined);
  if (entries === undefined) return [normalize(folder)];

  const files: string[] = [];
  for (const entry of entries) {
    // Editors keep their swap and lock files under such names.
    if (/^[.#]/.test(entry.name) || entry.name === 'node_modules') continue;
    const path = join(folder, entry.name);
    const leadsToFolder = entry.isDirectory() || (entry.isSymbolicLink() && (await isFolder(path)));
    if (leadsToFolder) files.push(...(await filesIn(path, seen)));
    else if (MANIFEST_NAME.test(entry.name)) files.push(path);
  }
  return files.toSorted();
}

/** The files that `-f` arguments stand for. A path that leads nowhere is kept, so that reading it says so. */
export async function listManifestFiles(paths: readonly string[]): Promise<string[]> {
  const files: string[] = [];
  for (const path of paths) {
    files.push(...((await isFolder(path)) ? await filesIn(path, new Set()) : [normalize(path)]));
  }
  return [...new Set(files)];
}

async function withFolders(
  object: ManifestFile['objects'][number],
): Promise<ManifestFile['objects'][number]> {
  if ('data' in object) return object;
  const folders = foldersOf(object).map(
    async ({ written, path }) => [written, await readCode(path).catch(whyUnreadable)] as const,
  );
  return folders.length === 0 ? object : { ...object, folders: new Map(await Promise.all(folders)) };
}

async function readOne(path: string, namespace: string): Promise<ManifestFile> {
  const file = path === STANDARD_INPUT ? '<stdin>' : path;
  let bytes: Uint8Array;
  try {
    bytes = await readBytes(path);
  } catch (error) {
    return {
      objects: [],
      notices: [{ severity: 'error', file, line: 1, path: [], message: whyUnreadable(error) }],
    };
  }
  const read = readManifestFile(file, bytes, namespace);
  return { ...read, objects: await Promise.all(read.objects.map(withFolders)) };
}

/** Reads the files, folders and `-` of `-f` arguments, by path. */
export async function readManifestFiles(
  paths: readonly string[],
  defaultNamespace: string,
): Promise<Map<string, ManifestFile>> {
  const files = new Map<string, ManifestFile>();
  for (const path of await listManifestFiles(paths)) files.set(path, await readOne(path, defaultNamespace));
  return files;
}
