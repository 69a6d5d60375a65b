import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { inheritedEnvironment } from '../../util/child-environment.ts';
import { BodyTooLargeError } from '../../net/body.ts';
import { DEFAULT_MESSAGE_LIMIT, ignore, type Transport } from './channel.ts';
import { ConnectionError } from './errors.ts';

export interface StdioOptions {
  command: readonly string[];
  cwd?: string;
  /** Laid over the few variables that a program needs to start. It inherits no others. */
  env?: Record<string, string>;
  maxMessageBytes?: number;
  /** Default: what the program writes there is dropped, since it may quote payloads. */
  onStderr?(text: string): void;
}

const GRACE_MS = 2000;
const NEWLINE = 0x0a;

/** Starts a program that speaks one JSON-RPC message to a line. */
export async function openStdio(options: StdioOptions): Promise<Transport> {
  const [program = '', ...args] = options.command;
  const child = spawn(program, args, {
    cwd: options.cwd,
    env: { ...inheritedEnvironment(), ...options.env },
  });
  const exited = new Promise<void>((resolve) => child.once('exit', () => resolve()));
  try {
    await once(child, 'spawn');
  } catch (cause) {
    throw new ConnectionError(`The command ${program} could not be started. Is it installed?`, { cause });
  }
  child.on('error', ignore);
  child.stdin.on('error', ignore);
  child.stderr.setEncoding('utf8').on('data', (text: string) => options.onStderr?.(text));

  async function* messages(): AsyncGenerator<string> {
    for await (const line of readLines(child.stdout, options.maxMessageBytes ?? DEFAULT_MESSAGE_LIMIT)) {
      // Many programs print a banner before they speak.
      if (/^\s*(?:\{|\[\s*\{)/.test(line)) yield line;
    }
    await stop(child, exited);
    throw new ConnectionError(
      `The command ${program} ended (${child.signalCode ?? `code ${child.exitCode}`}). Run it by hand to see why.`,
    );
  }

  return {
    messages: messages(),
    // A write fails only when the program is gone, and `messages` says why.
    send: (text) => new Promise((resolve) => child.stdin.write(`${text}\n`, () => resolve())),
    close: () => stop(child, exited),
  };
}

async function stop(child: ChildProcess, exited: Promise<void>): Promise<void> {
  child.stdin?.end();
  const terminate = setTimeout(() => child.kill('SIGTERM'), GRACE_MS / 4);
  const kill = setTimeout(() => child.kill('SIGKILL'), GRACE_MS);
  await exited;
  clearTimeout(terminate);
  clearTimeout(kill);
  // A program that it started in turn may still hold the pipes.
  child.stdout?.destroy();
  child.stderr?.destroy();
}

export async function* readLines(input: AsyncIterable<Buffer>, limit: number): AsyncGenerator<string> {
  let parts: Buffer[] = [];
  let size = 0;
  for await (const chunk of input) {
    for (let start = 0; start < chunk.length;) {
      const newline = chunk.indexOf(NEWLINE, start);
      const end = newline === -1 ? chunk.length : newline;
      parts.push(chunk.subarray(start, end));
      size += end - start;
      if (size > limit) throw new BodyTooLargeError(limit);
      start = end + 1;
      if (newline === -1) break;
      yield Buffer.concat(parts).toString();
      parts = [];
      size = 0;
    }
  }
}
