import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

export interface RunOptions {
  stdin?: string;
  cwd?: string;
  /** Shows the program's stderr as it comes, for one that takes long. */
  showProgress?: boolean;
}

/** Resolves with what the command printed. If it fails, the error holds all of its output. */
export async function run([program, ...args]: string[], options: RunOptions = {}): Promise<string> {
  const child = spawn(program, args, { cwd: options.cwd });
  // A program may end without reading its input. Its exit status tells what went wrong.
  child.stdin.on('error', () => {}).end(options.stdin);
  if (options.showProgress) child.stderr.pipe(process.stderr);
  const [stdout, stderr, [code, signal]] = await Promise.all([
    text(child.stdout),
    options.showProgress ? '' : text(child.stderr),
    once(child, 'close'),
  ]);
  if (code === 0) return stdout;
  throw new Error(`${[program, ...args].join(' ')} ended with ${code ?? signal}:\n${stdout}${stderr}`);
}

export function succeeds(command: string[]): Promise<boolean> {
  return run(command).then(
    () => true,
    () => false,
  );
}

export async function waitUntil(what: string, holds: () => Promise<boolean>): Promise<void> {
  const deadline = performance.now() + 300_000;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await sleep(250);
  }
}

export function shellQuote(word: string): string {
  return `'${word.replaceAll("'", `'\\''`)}'`;
}

export function shortHash(...parts: (string | Uint8Array)[]): string {
  const hash = createHash('sha256');
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, 16);
}
