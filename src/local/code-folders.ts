import { readdir, readFile, stat } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import { z } from 'zod';
import { SOURCE_FILE } from '../api/bundle.ts';
import type { Files } from '../compile/config-map-reader.ts';
import { referencesIn } from '../compile/secret-refs.ts';
import type { ManifestFile, ResourceManifest } from '../manifests/objects.ts';
import { decodeText, FileError } from '../util/decode.ts';

const MAX_ENTRIES = 2000;
const MAX_BYTES = 16 * 1024 * 1024;
const ADVICE = "Name a folder that holds only the module's code.";

/** The paths of the code in a folder, from that folder. */
export async function listCode(folder: string): Promise<string[]> {
  const files: string[] = [];
  const folders = [''];
  // The loop also visits the folders that are added on the way.
  for (const inner of folders) {
    for (const entry of await readdir(join(folder, inner), { withFileTypes: true })) {
      if (/^[.#]/.test(entry.name) || entry.name === 'node_modules') continue;
      if (entry.isDirectory()) folders.push(posix.join(inner, entry.name));
      else if (SOURCE_FILE.test(entry.name)) files.push(posix.join(inner, entry.name));
    }
    if (files.length + folders.length > MAX_ENTRIES)
      throw new Error(`It has over ${MAX_ENTRIES} files. ${ADVICE}`);
  }
  return files.toSorted();
}

function decodeCode(path: string, bytes: Uint8Array): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    if (!(error instanceof FileError)) throw error;
    throw new Error(`${path}:${error.line}: ${error.message}`, { cause: error });
  }
}

export async function readCode(folder: string): Promise<Files> {
  const files: [string, string][] = [];
  let bytes = 0;
  for (const path of await listCode(folder)) {
    bytes += (await stat(join(folder, path))).size;
    if (bytes > MAX_BYTES) throw new Error(`It holds over ${MAX_BYTES / 2 ** 20} MiB. ${ADVICE}`);
    files.push([path, decodeCode(path, await readFile(join(folder, path)))]);
  }
  return Object.fromEntries(files);
}

/** Each `folder` of a resource as it is written, and where that is. */
export function foldersOf({ file, spec }: ResourceManifest): { written: string; path: string }[] {
  return referencesIn(spec, 'folder', z.string()).map(({ ref }) => ({
    written: ref,
    path: resolve(dirname(file), ref),
  }));
}

export function codeFoldersIn(files: Iterable<ManifestFile>): string[] {
  const resources = [...files].flatMap(({ objects }) => objects).filter((object) => 'generation' in object);
  return resources.flatMap(foldersOf).map(({ path }) => path);
}
