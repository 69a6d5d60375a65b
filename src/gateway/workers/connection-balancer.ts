import { createServer, type Server, type Socket } from 'node:net';
import { ignore } from '../../mcp/client/channel.ts';
import { listen, TCP_OPTIONS } from '../server/listener.ts';
import type { Scheme } from './protocol.ts';
import type { Worker } from './worker.ts';

const MAX_WAITING = 1024;
const MAX_WAIT_MS = 30_000;
/** Keeps a burst of lasting connections evenly spread, though workers take them at different speeds. */
const BACKLOG_SLACK = 16;

/**
 * Accepts connections, and hands each to a worker before a byte of it is read. node:cluster does much the
 * same, but gives the port up whenever no worker listens, and loses what was on its way to one that died.
 */
export class ConnectionBalancer {
  readonly #serving: () => Worker[];
  readonly #waiting = new Map<Socket, Scheme>();
  #turn = 0;

  constructor(serving: () => Worker[]) {
    this.#serving = serving;
  }

  open(scheme: Scheme, host: string, port: number): Promise<Server> {
    const server = createServer({ ...TCP_OPTIONS, pauseOnConnect: true }, (socket) => {
      socket.on('error', ignore).on('close', () => this.#waiting.delete(socket));
      socket.setTimeout(MAX_WAIT_MS, () => socket.destroy());
      this.assign(socket, scheme);
    });
    return listen(server, host, port);
  }

  assign(socket: Socket, scheme: Scheme): void {
    if (socket.destroyed) return;
    const worker = this.#choose(scheme);
    if (worker !== undefined) worker.take(socket, scheme);
    else if (this.#waiting.size < MAX_WAITING) this.#waiting.set(socket, scheme);
    else socket.destroy();
  }

  assignWaiting(): void {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const [socket, scheme] of waiting) this.assign(socket, scheme);
  }

  dropWaiting(): void {
    for (const socket of this.#waiting.keys()) socket.destroy();
  }

  /** Round robin, skipping a worker that is too busy to take the connections that it has been sent. */
  #choose(scheme: Scheme): Worker | undefined {
    const able = this.#serving().filter(({ report }) => scheme === 'http' || report?.hasTls);
    const shortest = Math.min(...able.map(({ pendingConnections }) => pendingConnections.size));
    const free = able.filter(({ pendingConnections }) => pendingConnections.size <= shortest + BACKLOG_SLACK);
    return free[this.#turn++ % free.length];
  }
}
