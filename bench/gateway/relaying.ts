// A relay's two ends: node:http in, and undici's Pool.dispatch out.
import { createServer, type ServerResponse } from 'node:http';
import { Pool, type Dispatcher } from 'undici';
import { endOfTurn } from '../../src/net/turn.ts';
import { keepNextTickFast } from '../../src/util/next-tick.ts';

keepNextTickFast();

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(new URL(upstream).origin, { headersTimeout: 0, bodyTimeout: 0 });

/** What a relay does to a body on its way. */
export type Step = (chunks: Buffer[]) => string | Promise<string>;

/** In batches, as the gateway takes its steps. On some machines that gains a relay a third. */
function take(step: Step, chunks: Buffer[], passOn: (body: string) => void): void {
  void endOfTurn()
    .then(() => step(chunks))
    .then(passOn);
}

export function parsed(chunks: Buffer[]) {
  return JSON.parse((chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)).toString());
}

class Reply implements Dispatcher.DispatchHandler {
  readonly #response: ServerResponse;
  readonly #step: Step;
  readonly #chunks: Buffer[] = [];
  #status = 0;

  constructor(response: ServerResponse, step: Step) {
    this.#step = step;
    this.#response = response;
  }

  onRequestStart(): void {}

  onResponseStart(_controller: unknown, status: number): void {
    this.#status = status;
  }

  onResponseData(_controller: unknown, chunk: Buffer): void {
    this.#chunks.push(chunk);
  }

  onResponseEnd(): void {
    take(this.#step, this.#chunks, (body) => {
      const headers = ['content-type', 'application/json', 'content-length', String(Buffer.byteLength(body))];
      this.#response.writeHead(this.#status, headers).end(body);
    });
  }

  onResponseError(): void {
    this.#response.writeHead(502).end();
  }
}

const MIRRORED = ['content-type', 'accept', 'mcp-protocol-version', 'mcp-method', 'mcp-name'];

export function serveRelay(onRequest: Step, onReply: Step): void {
  const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
    if (request.method !== 'POST') return void response.writeHead(405).end();
    const chunks: Buffer[] = [];
    const passOn = (body: string): void => {
      const headers: string[] = [];
      for (const name of MIRRORED) headers.push(name, request.headers[name] as string);
      pool.dispatch({ path: '/mcp', method: 'POST', headers, body }, new Reply(response, onReply));
    };
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', () => take(onRequest, chunks, passOn));
  });
  server.listen(Number(port), '127.0.0.1');
}
