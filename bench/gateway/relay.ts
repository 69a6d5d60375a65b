// The baseline: node:http in, JSON.parse and stringify both ways, undici's Pool.dispatch out, and no policy.
import { createServer, type ServerResponse } from 'node:http';
import { Pool, type Dispatcher } from 'undici';

const [port, upstream] = process.argv.slice(2);
const pool = new Pool(new URL(upstream).origin, { headersTimeout: 0, bodyTimeout: 0 });

function rewritten(chunks: Buffer[]): string {
  return JSON.stringify(JSON.parse((chunks.length === 1 ? chunks[0] : Buffer.concat(chunks)).toString()));
}

class Reply implements Dispatcher.DispatchHandler {
  readonly #response: ServerResponse;
  readonly #chunks: Buffer[] = [];
  #status = 0;

  constructor(response: ServerResponse) {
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
    const body = rewritten(this.#chunks);
    const headers = ['content-type', 'application/json', 'content-length', String(Buffer.byteLength(body))];
    this.#response.writeHead(this.#status, headers).end(body);
  }

  onResponseError(): void {
    this.#response.writeHead(502).end();
  }
}

const MIRRORED = ['content-type', 'accept', 'mcp-protocol-version', 'mcp-method', 'mcp-name'];

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (request.method !== 'POST') return void response.writeHead(405).end();
  const chunks: Buffer[] = [];
  request.on('data', (chunk: Buffer) => chunks.push(chunk));
  request.on('end', () => {
    const headers: string[] = [];
    for (const name of MIRRORED) headers.push(name, request.headers[name] as string);
    pool.dispatch({ path: '/mcp', method: 'POST', headers, body: rewritten(chunks) }, new Reply(response));
  });
});
server.listen(Number(port), '127.0.0.1');
