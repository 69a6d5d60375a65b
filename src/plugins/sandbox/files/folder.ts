import { lstat, mkdir, readdir, realpath } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { FileError, orIfMissing } from './file-error.ts';

export interface FolderOwner {
  /** Holds the folders of all plugins. */
  root?: string | undefined;
  plugin: string;
  tenant: string | undefined;
}

export interface Usage {
  bytes: number;
  /** Files and folders. */
  entries: number;
}

const WRITABLE_BY_OTHERS = 0o022;

/** Where one plugin keeps one tenant's files, with links resolved. It is made by the first write. */
export async function homeOf({ root = defaultRoot(), plugin, tenant }: FolderOwner): Promise<string> {
  await mkdir(root, { recursive: true, mode: 0o700 });
  const realRoot = await realpath(root);
  if (root === sharedTempRoot()) await requirePrivate(root);
  const ofTenant = tenant === undefined ? 'no-tenant' : `tenant-${encodeURIComponent(tenant)}`;
  return join(realRoot, ofTenant, `plugin-${encodeURIComponent(plugin)}`);
}

function defaultRoot(): string {
  return process.env.HOOKGATE_DATA_DIR || sharedTempRoot();
}

function sharedTempRoot(): string {
  return join(tmpdir(), `hookgate-files-${process.getuid?.() ?? 'user'}`);
}

/** Any user of the machine could have made a folder of this name first. */
async function requirePrivate(folder: string): Promise<void> {
  if (!process.getuid) return;
  const stats = await lstat(folder);
  if (stats.isDirectory() && stats.uid === process.getuid() && !(stats.mode & WRITABLE_BY_OTHERS)) return;
  throw new FileError('unavailable', "The folder for plugins' files is not private. Set HOOKGATE_DATA_DIR.");
}

/** Measured each time, so that it holds across restarts and reloads. Links are not followed. */
export async function usageOf(folder: string): Promise<Usage> {
  const usage = { bytes: 0, entries: 0 };
  for (const entry of await orIfMissing(readdir(folder, { withFileTypes: true }), [])) {
    const path = join(folder, entry.name);
    const inside = entry.isDirectory() ? await usageOf(path) : { bytes: await sizeOf(path), entries: 0 };
    usage.bytes += inside.bytes;
    usage.entries += inside.entries + 1;
  }
  return usage;
}

async function sizeOf(file: string): Promise<number> {
  return (await orIfMissing(lstat(file), undefined))?.size ?? 0;
}
