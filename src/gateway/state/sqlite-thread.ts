// The thread of the embedded store. SQLite blocks while another process writes, which the event loop must not.
import { closeSync, mkdirSync, openSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { wordsIn } from './store.ts';

type AddWords = { type: 'addWords'; key: string; words: readonly string[]; ttlMs: number };
type Write =
  | AddWords
  | { type: 'deleteAll'; prefix: string }
  | { type: 'set'; key: string; next: string | undefined; ttlMs: number }
  | { type: 'swap'; key: string; expected: string | undefined; next: string | undefined; ttlMs: number };
export type Operation = Write | { type: 'get'; key: string };

export type Fault = 'damaged' | 'newer' | 'full' | 'busy' | 'unwritable';

export type Value = string | boolean | undefined;
export type Answer = { value: Value } | { fault: Fault; reason: string };

type Request = Operation & { id: number };

const FORMAT_VERSION = 1;
const BUSY_TIMEOUT_MS = 5000;
/** 512 MiB, in pages of 4 KiB. A full store refuses writes: dropping an entry would undo what it records. */
const MAX_PAGES = 131_072;
const SWEPT_PER_WRITE = 16;
const FRESH_SHARE = 0.999;

/** By SQLite's primary result code. */
const FAULTS: Record<number, Fault> = { 1: 'damaged', 5: 'busy', 11: 'damaged', 13: 'full', 26: 'damaged' };

const SCHEMA = `
  CREATE TABLE IF NOT EXISTS entries (key TEXT PRIMARY KEY, value TEXT NOT NULL, expires_at INTEGER NOT NULL) STRICT;
  CREATE INDEX IF NOT EXISTS entries_by_expiry ON entries (expires_at);
  PRAGMA user_version = ${FORMAT_VERSION}`;
const READ = 'SELECT value FROM entries WHERE key = ? AND expires_at > ?';
const SWEEP = `DELETE FROM entries WHERE key IN (SELECT key FROM entries WHERE expires_at <= ? LIMIT ${SWEPT_PER_WRITE})`;

class NewerFormat extends Error {}

const file = workerData as string | undefined;
let database: DatabaseSync | undefined;
let openInode: number | undefined;

function inodeOfFile(): number | undefined {
  return file === undefined ? undefined : statSync(file, { throwIfNoEntry: false })?.ino;
}

function disconnect(): void {
  database?.close();
  database = undefined;
}

function connect(): DatabaseSync {
  if (file !== undefined) {
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    // SQLite would let everyone read a file that it creates.
    closeSync(openSync(file, 'a', 0o600));
    openInode = inodeOfFile();
  }
  return new DatabaseSync(file ?? ':memory:', { timeout: BUSY_TIMEOUT_MS });
}

/** It keeps SQLite's default journal: one file can be copied or deleted safely, and works on any file system. */
function prepare(db: DatabaseSync): void {
  const version = Number(db.prepare('PRAGMA user_version').get()?.user_version);
  if (version > FORMAT_VERSION) throw new NewerFormat(`format ${version}`);
  if (version === 0) db.exec(`BEGIN IMMEDIATE; ${SCHEMA}; COMMIT`);
  db.exec(`PRAGMA max_page_count = ${MAX_PAGES}`);
}

function read(db: DatabaseSync, key: string): string | undefined {
  return db.prepare(READ).get(key, Date.now())?.value?.toString();
}

function put(db: DatabaseSync, key: string, next: string | undefined, ttlMs: number): void {
  db.prepare(SWEEP).run(Date.now());
  if (next === undefined) db.prepare('DELETE FROM entries WHERE key = ?').run(key);
  else db.prepare('REPLACE INTO entries VALUES (?, ?, ?)').run(key, next, Date.now() + ttlMs);
}

function addWords(db: DatabaseSync, { key, words, ttlMs }: AddWords): string | undefined {
  const before = read(db, key);
  const after = [...new Set([...wordsIn(before), ...words])].join(' ');
  // Each write waits for the disk, so an entry that has only just been renewed is left as it is.
  const isFresh =
    after === before && db.prepare(READ).get(key, Date.now() + ttlMs * FRESH_SHARE) !== undefined;
  if (after !== '' && !isFresh) put(db, key, after, ttlMs);
  return before;
}

function write(db: DatabaseSync, operation: Write): Value {
  if (operation.type === 'addWords') return addWords(db, operation);
  if (operation.type === 'deleteAll') {
    db.prepare('DELETE FROM entries WHERE key GLOB ?').run(`${operation.prefix}*`);
    return true;
  }
  const { key, next, ttlMs } = operation;
  if (operation.type === 'swap' && read(db, key) !== operation.expected) return false;
  put(db, key, next, ttlMs);
  return true;
}

function connected(): DatabaseSync {
  // Someone has deleted or replaced the file.
  if (inodeOfFile() !== openInode) disconnect();
  if (database === undefined) {
    database = connect();
    prepare(database);
  }
  return database;
}

/** Writes that wait together share a transaction, and so one wait for the disk. */
function writeAll(db: DatabaseSync, writes: readonly Write[]): Value[] {
  db.exec('BEGIN IMMEDIATE');
  const results = writes.map((each) => write(db, each));
  db.exec('COMMIT');
  return results;
}

function faultOf(error: unknown): Fault {
  if (error instanceof NewerFormat) return 'newer';
  const code = error instanceof Error && 'errcode' in error ? Number(error.errcode) : 0;
  return FAULTS[code & 0xff] ?? 'unwritable';
}

function answer(requests: readonly Request[], work: (db: DatabaseSync) => Value[]): void {
  if (requests.length === 0) return;
  try {
    const values = work(connected());
    for (const [index, { id }] of requests.entries()) parentPort?.postMessage({ id, value: values[index] });
  } catch (error) {
    if (database?.isTransaction) database.exec('ROLLBACK');
    // The next operation opens the file anew, so a repair needs no restart.
    if (file !== undefined) disconnect();
    const failure = { fault: faultOf(error), reason: error instanceof Error ? error.message : 'unknown' };
    for (const { id } of requests) parentPort?.postMessage({ id, ...failure });
  }
}

function nextRequest(): Request | undefined {
  return parentPort ? (receiveMessageOnPort(parentPort)?.message as Request | undefined) : undefined;
}

parentPort?.on('message', (first: Request) => {
  const requests = [first];
  for (let next = nextRequest(); next; next = nextRequest()) requests.push(next);
  // Reads are answered apart, so that they still work when the store is full.
  const reads = requests.filter((each) => each.type === 'get');
  const writes = requests.filter((each) => each.type !== 'get');
  answer(reads, (db) => reads.map(({ key }) => read(db, key)));
  answer(writes, (db) => writeAll(db, writes));
});
