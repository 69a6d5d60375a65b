import { fork, type ChildProcess } from 'node:child_process';
import { getCompileCacheDir } from 'node:module';
import type { Socket } from 'node:net';
import { dirname } from 'node:path';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import { programFile } from '../../util/installation.ts';
import { ignore } from '../../mcp/client/channel.ts';
import { Channel } from './channel.ts';
import type { PrimaryState } from './primary-state.ts';
import type { MetricSnapshot } from './merge-metrics.ts';
import type { PrimaryMethods, Scheme, WorkerMethods, WorkerReport, WorkerSettings } from './protocol.ts';

const PING_EVERY_MS = 10_000;
/** The same as the liveness probe's failure threshold. */
const MAX_MISSED_PINGS = 6;

/** One worker process, as the primary sees it. */
export class Worker {
  readonly number: number;
  readonly startedAt = Date.now();
  /** Resolves with the signal or exit code, once the process has ended. */
  readonly ended: Promise<string>;
  readonly ask: Channel<PrimaryMethods, WorkerMethods>['call'];
  /** Its latest report. */
  report: WorkerReport | undefined;
  metrics: MetricSnapshot[] = [];
  /** It has loaded a config that was at least as new as any other worker's. */
  hasCaughtUp = false;
  /** Connections that it has been sent, but has not acknowledged. If it ends, another worker can have them. */
  readonly pendingConnections = new Map<number, { socket: Socket; scheme: Scheme }>();
  readonly #child: ChildProcess;
  #missedPings = 0;
  #handovers = 0;

  constructor(settings: WorkerSettings, env: Environment, state: PrimaryState) {
    const cache = getCompileCacheDir();
    const child = fork(programFile('worker'), [JSON.stringify(settings)], {
      env: { NODE_COMPILE_CACHE: cache && dirname(cache), ...env },
      serialization: 'advanced',
      stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
    });
    const methods: PrimaryMethods = {
      ...state.methodsFor(this),
      // This closes only our own copy of the socket.
      acknowledge: (id) => void this.pendingConnections.get(id)?.socket.destroy(),
    };
    const channel = new Channel<PrimaryMethods, WorkerMethods>(methods, (frame) => this.#send(frame));
    this.#child = child.on('message', (message) => channel.receive(message));
    this.number = settings.number;
    this.ask = (method, ...args) => channel.call(method, ...args);

    const watchdog = setInterval(() => this.#ping(), PING_EVERY_MS).unref();
    this.ended = new Promise<string>((resolve) => {
      // Unlike 'exit', this comes after its last message.
      child.once('close', (code, signal) => resolve(signal ?? `exit code ${code}`));
      // It could not be started. Errors of sending go to their callbacks.
      child.on('error', (error) => resolve(error.message));
    }).finally(() => {
      clearInterval(watchdog);
      channel.end();
      state.forget(this);
    });
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  get isServing(): boolean {
    return this.hasCaughtUp && this.report?.status.revision !== undefined && this.#child.connected;
  }

  async load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void> {
    this.report = await this.ask('load', config, unreadable);
  }

  take(socket: Socket, scheme: Scheme): void {
    const id = ++this.#handovers;
    this.pendingConnections.set(id, { socket, scheme });
    socket.once('close', () => this.pendingConnections.delete(id));
    this.#child.send({ id, scheme }, socket, { keepOpen: true }, ignore);
  }

  deliver(text: string): void {
    this.ask('deliver', text).catch(ignore);
  }

  /** The message queues behind the connections that it has been sent, so it still serves those. */
  stop(): void {
    this.#send('stop');
  }

  kill(): void {
    this.#child.kill('SIGKILL');
  }

  #send(message: object | string): void {
    if (this.#child.connected) this.#child.send(message, ignore);
  }

  #ping(): void {
    if (++this.#missedPings > MAX_MISSED_PINGS) return this.kill();
    this.ask('ping').then(() => (this.#missedPings = 0), ignore);
  }
}
