// Calls that are timed one by one.
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { isMasked } from '../shared/payloads.ts';
import { bodiesFor, headersFor, type Endpoint } from './calls.ts';

export interface Caller extends Disposable {
  /** Makes the next call, and gives its time in microseconds. One that is shed as overload takes forever. */
  call(): Promise<number>;
}

interface Reply {
  status: number;
  body: string;
}

/**
 * A keep-alive connection that sends ready-made requests, and reads only replies with a Content-Length. A full HTTP
 * client costs about as much CPU as the relay, and on a small machine its own queue would be what is measured.
 */
class Connection {
  readonly socket: Socket;
  #reply = Promise.withResolvers<Reply>();
  #received = '';

  constructor({ hostname, port }: URL) {
    this.socket = connect({ host: hostname, port: Number(port), noDelay: true });
    this.socket.on('data', (chunk: Buffer) => this.#read(chunk));
    this.socket.on('error', (error) => this.#reply.reject(error));
    this.socket.on('end', () => this.#reply.reject(new Error('The server closed the connection.')));
  }

  send(request: Buffer): Promise<Reply> {
    this.#reply = Promise.withResolvers();
    this.socket.write(request);
    return this.#reply.promise;
  }

  #read(chunk: Buffer): void {
    const text = (this.#received += chunk.toString('latin1'));
    const headEnd = text.indexOf('\r\n\r\n');
    if (headEnd < 0) return;
    const length = /content-length: (\d+)/i.exec(text.slice(0, headEnd))?.[1];
    if (length === undefined) return this.#reply.reject(new Error('A reply has no Content-Length.'));
    const body = text.slice(headEnd + 4);
    if (body.length < Number(length)) return;
    this.#received = '';
    this.#reply.resolve({ status: Number(text.split(' ', 2)[1]), body });
  }
}

function requestsFor(endpoint: Endpoint, texts: string[]): Buffer[] {
  const { host, pathname } = new URL(endpoint.url);
  return bodiesFor(endpoint, texts).map((body) => {
    const headers = { host, ...headersFor(endpoint), 'content-length': Buffer.byteLength(body) };
    const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
    return Buffer.from([`POST ${pathname} HTTP/1.1`, ...lines, '', body].join('\r\n'));
  });
}

export function callerOf(endpoint: Endpoint, texts: string[]): Caller {
  const url = new URL(endpoint.url);
  const requests = requestsFor(endpoint, texts);
  const idle: Connection[] = [];
  let turn = 0;

  function takeConnection(): Connection {
    const connection = idle.pop() ?? new Connection(url);
    return connection.socket.writable ? connection : takeConnection();
  }

  async function call() {
    const startedAt = performance.now();
    const connection = takeConnection();
    const { status, body } = await connection.send(requests[turn++ % requests.length]);
    const time = (performance.now() - startedAt) * 1000;
    idle.push(connection);
    if (status === 429 || status === 503) return Infinity;
    if (status !== 200 || isMasked(body) !== Boolean(endpoint.masks))
      throw new Error(`A wrong reply: ${body.slice(0, 300)}`);
    return time;
  }
  return { call, [Symbol.dispose]: () => idle.forEach(({ socket }) => socket.destroy()) };
}

/** Starts calls at a steady rate, whether or not the earlier ones have been answered. */
export async function paced(caller: Caller, rate: number, seconds: number): Promise<number[]> {
  const calls: Promise<number>[] = [];
  const startedAt = performance.now();
  for (let elapsed = 0; elapsed < seconds; elapsed = (performance.now() - startedAt) / 1000) {
    while (calls.length < elapsed * rate) calls.push(caller.call());
    await sleep(1);
  }
  return Promise.all(calls);
}
