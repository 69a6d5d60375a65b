import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

export const PROJECT = join(import.meta.dirname, '..', '..');

/** A folder with these files, removed when the running test ends. */
export function folderWith(files: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

interface ScriptOptions {
  cwd?: string;
  stdin?: string;
  env?: Record<string, string>;
  /** Default: the one that runs the tests. */
  node?: string;
  /** Caps all that the process may allocate, buffers too. Its heap gets a third of that. */
  memoryCapMb?: number;
}

/** Node maps this much for code and stacks as it starts. It leaves that unused, but the kernel counts it. */
const RESERVED_MB = 560;

function nodeCommand(node: string, memoryCapMb: number | undefined) {
  if (memoryCapMb === undefined) return [node];
  const heap = `--max-old-space-size=${Math.round(memoryCapMb / 3)}`;
  return ['sh', '-c', `ulimit -d ${(RESERVED_MB + memoryCapMb) * 1024} && exec "$@"`, 'sh', node, heap];
}

/** Starts a Node script that is stopped when the running test ends, and has state of its own. */
export function startScript(
  args: string[],
  { cwd = PROJECT, stdin = '', env, node = process.execPath, memoryCapMb }: ScriptOptions = {},
) {
  const [program, ...flags] = nodeCommand(node, memoryCapMb);
  const child = spawn(program, [...flags, ...args], {
    cwd,
    env: { ...process.env, XDG_STATE_HOME: folderWith(), ...env },
  });
  child.stdin.end(stdin);
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));

  const ended = once(child, 'close').then(([code]) => ({ ...output, code: code as number | null }));
  const stop = () => {
    child.kill();
    return ended;
  };
  onTestFinished(async () => {
    await stop();
  });
  return { output, ended, stop };
}

const MAIN = join(PROJECT, 'src', 'cli', 'main.ts');

export function hookgate(args: string[], options?: ScriptOptions) {
  return startScript([MAIN, ...args], options).ended;
}

/** `hookgate run`, once it serves. */
export async function hookgateRun(args: string[], options?: ScriptOptions, program = MAIN) {
  const running = startScript([program, 'run', '--port', '0', ...args], options);
  const logs = () =>
    running.output.stdout
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  await expect
    .poll(() => running.output)
    .toMatchObject({ stdout: expect.stringMatching(/"msg":"serving"}\n/) });
  const { url, opsUrl } = logs().find(({ msg }) => msg === 'serving');

  const reloads = () => logs().filter(({ msg }) => msg.startsWith('reloaded')).length;
  /** Makes a change to the files, and waits until it has been taken up. */
  async function after(change: () => void) {
    const before = reloads();
    change();
    await expect.poll(reloads).toBeGreaterThan(before);
  }
  return { ...running, url: url as string, opsUrl: opsUrl as string, logs, after };
}
