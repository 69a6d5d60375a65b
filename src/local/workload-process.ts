import { spawn, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { LOOPBACK } from '../net/listen.ts';
import { errorCode } from '../util/errors.ts';

const START_TIMEOUT_MS = 60_000;
const POLL_MS = 50;
const RESTART_MS = 1000;
const STOP_TIMEOUT_MS = 5000;

export interface Launch {
  command: readonly string[];
  folder: string;
  env: Record<string, string>;
  port: number;
}

async function isListening(port: number): Promise<boolean> {
  const socket = connect(port, LOOPBACK);
  try {
    await once(socket, 'connect');
    return true;
  } catch {
    return false;
  } finally {
    socket.destroy();
  }
}

/** A workload's localCommand. As in a pod, it is started again when it ends. */
export class WorkloadProcess {
  readonly launch: Launch;
  readonly #logger: Logger;
  #child: ChildProcess | undefined;
  /** Resolves with how the present child ended. */
  #ended: Promise<string> = Promise.resolve('');
  #restart: NodeJS.Timeout | undefined;
  #isWanted = false;

  constructor(launch: Launch, logger: Logger) {
    this.launch = launch;
    this.#logger = logger;
  }

  /** Resolves once it listens. Throws, and leaves nothing running, if it does not. */
  async start(): Promise<void> {
    const { command, port } = this.launch;
    if (await isListening(port)) throw new Error(`Port ${port} is taken. Free it, or remove workload.port.`);

    this.#spawn();
    const deadline = performance.now() + START_TIMEOUT_MS;
    while (!(await isListening(port))) {
      const ending = await Promise.race([this.#ended, sleep(POLL_MS)]);
      if (ending === undefined && performance.now() < deadline) continue;
      await this.stop();
      const outcome = ending ?? 'did not listen within a minute';
      throw new Error(
        `"${command[0]}" ${outcome}. The localCommand has to serve on the port in PLUGINS_SERVER_PORT.`,
      );
    }
    this.#isWanted = true;
    void this.#restartWhenEnded();
  }

  async stop(): Promise<void> {
    this.#isWanted = false;
    clearTimeout(this.#restart);
    this.#signal('SIGTERM');
    const force = setTimeout(() => this.#signal('SIGKILL'), STOP_TIMEOUT_MS);
    await this.#ended;
    clearTimeout(force);
  }

  #spawn(): void {
    const { command, folder, env } = this.launch;
    const [program = '', ...args] = command;
    // In a group of its own, so that what a wrapper such as npm or uv has started ends with it.
    const child = spawn(program, args, { cwd: folder, env, stdio: ['ignore', 2, 2], detached: true });
    this.#child = child;
    this.#ended = once(child, 'exit').then(
      () => {
        this.#signal('SIGKILL');
        this.#child = undefined;
        return `ended with ${child.signalCode ?? `exit code ${child.exitCode}`}`;
      },
      (error: unknown) => `could not be started (${errorCode(error)})`,
    );
  }

  async #restartWhenEnded(): Promise<void> {
    const ending = await this.#ended;
    if (!this.#isWanted) return;
    this.#logger.warn(`the localCommand ${ending}, and will be started again`);
    this.#restart = setTimeout(() => {
      this.#spawn();
      void this.#restartWhenEnded();
    }, RESTART_MS);
  }

  #signal(signal: NodeJS.Signals): void {
    const pid = this.#child?.pid;
    try {
      if (pid !== undefined) process.kill(-pid, signal);
    } catch (error) {
      // ESRCH: the group is empty already.
      if (errorCode(error) !== 'ESRCH') this.#child?.kill(signal);
    }
  }
}
