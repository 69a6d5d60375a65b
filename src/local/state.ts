import { randomBytes, randomUUID } from 'node:crypto';
import { link, mkdir, readFile, rm, writeFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { errorCode } from '../util/errors.ts';
import { parseStored } from '../api/shards.ts';

const KEY_FILE = 'key.json';
const FORMAT_VERSION = 1;
const storedKey = z.object({ formatVersion: z.literal(FORMAT_VERSION), key: z.string().min(32) });

export function defaultStateFolder(): string {
  return join(process.env.XDG_STATE_HOME || join(homedir(), '.local', 'state'), 'hookgate');
}

/** The key behind hashed masks and sealed session ids. It is made once, so that they outlive a restart. */
export async function installationKey(folder: string): Promise<string> {
  const file = join(folder, KEY_FILE);
  const draft = `${file}.${randomUUID()}`;
  await mkdir(folder, { recursive: true, mode: 0o700 });
  await writeFile(
    draft,
    JSON.stringify({ formatVersion: FORMAT_VERSION, key: randomBytes(32).toString('hex') }),
    { mode: 0o600 },
  );
  try {
    // A link appears whole or not at all, and never replaces the key of a gateway that started first.
    await link(draft, file);
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  } finally {
    await rm(draft);
  }

  return readKey(file);
}

/** Undefined if no gateway has run with this folder. */
export function existingKey(folder: string): Promise<string | undefined> {
  return readKey(join(folder, KEY_FILE)).catch((error: unknown) => {
    if (errorCode(error) === 'ENOENT') return undefined;
    throw error;
  });
}

async function readKey(file: string): Promise<string> {
  const stored = parseStored(storedKey, await readFile(file, 'utf8'));
  if (stored === undefined)
    throw new Error(`${file} is not a key that this version knows. Delete it to get a new one.`);
  return stored.key;
}
