import { chmod, lstat, mkdir, realpath, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { contentHash } from '../util/hash.ts';

const NOBODY = 65_534;
/** Kept across reboots, and open to every user. */
const OUTSIDE = '/var/tmp';

export interface Account {
  uid: number;
  gid: number;
}

/** PostgreSQL refuses to run as root. Undefined means this process's own user. */
export function postgresAccount(): Account | undefined {
  return process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : undefined;
}

async function isOpenToOthers(folder: string): Promise<boolean> {
  const isOpen = ((await stat(folder)).mode & 0o001) !== 0;
  return isOpen && (dirname(folder) === folder || (await isOpenToOthers(dirname(folder))));
}

/**
 * Where the data of a state folder goes. That is inside it, unless PostgreSQL's user is shut out of a folder above
 * it, as of root's home. We must not change those folders' permissions.
 */
export async function postgresFolder(stateFolder: string, key: string): Promise<string> {
  const state = await realpath(stateFolder);
  if (postgresAccount() === undefined) return join(state, 'postgres');
  if (await isOpenToOthers(dirname(state))) {
    await chmod(state, (await stat(state)).mode | 0o001);
    return join(state, 'postgres');
  }

  const outside = join(OUTSIDE, `hookgate-postgres-${contentHash(key)}`);
  await mkdir(outside, { recursive: true, mode: 0o700 });
  const found = await lstat(outside);
  if (found.isDirectory() && found.uid === 0) return outside;
  throw new Error(`${outside} is not root's own folder. Remove it.`);
}
