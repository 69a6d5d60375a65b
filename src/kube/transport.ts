import type { IncomingMessage } from 'node:http';
import { Agent, request, type RequestOptions } from 'node:https';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Credentials } from './credentials.ts';
import { hasStatusCode, KubeError } from './errors.ts';

const DEFAULT_RETRY_AFTER_MS = 1000;
const MAX_THROTTLED_RETRIES = 5;

export interface ApiRequest {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  path: string;
  query?: Record<string, string | undefined>;
  accept?: string;
  headers?: Record<string, string>;
  contentType?: string;
  body?: unknown;
  signal?: AbortSignal;
}

/** JSON over HTTPS to the API server, on connections that are kept alive. */
export class Transport {
  // TCP keep-alive probes find a peer that vanished under a quiet watch.
  readonly #agent = new Agent({ keepAlive: true, keepAliveMsecs: 15_000, maxFreeSockets: 128 });
  readonly #credentials: Credentials;
  readonly #userAgent: string;

  constructor(credentials: Credentials, userAgent: string) {
    this.#credentials = credentials;
    this.#userAgent = userAgent;
  }

  /** Makes one call, waiting when the server asks for that. The deadline covers all tries. */
  async call(call: ApiRequest, timeoutMs: number): Promise<unknown> {
    const endsAt = performance.now() + timeoutMs;
    const deadline = AbortSignal.timeout(timeoutMs);
    const signal = call.signal ? AbortSignal.any([call.signal, deadline]) : deadline;

    for (let retries = 0; ; retries++) {
      try {
        return parseReply(await text(await this.open({ ...call, signal })));
      } catch (error) {
        if (deadline.aborted) {
          throw new Error(
            `The Kubernetes API did not answer ${call.method} ${call.path} in ${timeoutMs} ms.`,
          );
        }
        if (!hasStatusCode(error, 429) || retries === MAX_THROTTLED_RETRIES) throw error;
        const waitMs = error.retryAfterMs ?? DEFAULT_RETRY_AFTER_MS;
        if (performance.now() + waitMs >= endsAt) throw error;
        await sleep(waitMs, undefined, { signal: call.signal });
      }
    }
  }

  /** Resolves with a successful response whose body is still to be read. */
  async open(call: ApiRequest): Promise<IncomingMessage> {
    const body = call.body === undefined ? undefined : JSON.stringify(call.body);
    const response = await this.#send(await this.#optionsFor(call, body), body);
    const statusCode = response.statusCode ?? 500;
    if (statusCode >= 200 && statusCode < 300) return response;

    const status = await text(response)
      .then(parseReply)
      .catch(() => undefined);
    throw new KubeError(status, { statusCode, retryAfter: response.headers['retry-after'] });
  }

  close(): void {
    this.#agent.destroy();
  }

  async #optionsFor(call: ApiRequest, body: string | undefined): Promise<RequestOptions> {
    const credentials = await this.#credentials.requestOptions();
    const prefix = this.#credentials.server.pathname.replace(/\/$/, '');
    const bodyHeaders = body !== undefined && {
      'content-type': call.contentType ?? 'application/json',
      'content-length': Buffer.byteLength(body),
    };
    const headers = {
      ...call.headers,
      accept: call.accept ?? 'application/json',
      'user-agent': this.#userAgent,
    };
    return {
      agent: this.#agent,
      ...credentials,
      method: call.method,
      path: `${prefix}${call.path}${queryString(call.query ?? {})}`,
      headers: Object.assign(headers, bodyHeaders, credentials.headers),
      signal: call.signal,
    };
  }

  #send(options: RequestOptions, body: string | undefined): Promise<IncomingMessage> {
    return new Promise((resolve, reject) => {
      let answered = false;
      const outgoing = request(this.#credentials.server, options, (response) => {
        answered = true;
        resolve(response);
      });
      outgoing.on('error', (error: NodeJS.ErrnoException) => {
        // The server may close an idle connection just as we reuse it. Each of our writes is safe to repeat.
        const lostTheRace = outgoing.reusedSocket && !answered && error.code === 'ECONNRESET';
        if (lostTheRace) resolve(this.#send(options, body));
        else reject(error);
      });
      outgoing.end(body);
    });
  }
}

function queryString(query: Record<string, string | undefined>): string {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) if (value !== undefined) parameters.set(name, value);
  return parameters.size === 0 ? '' : `?${parameters.toString()}`;
}

export function parseReply(json: string): unknown {
  try {
    return JSON.parse(json);
  } catch {
    // The parser's message would quote the text, which may be part of a Secret.
    throw new Error('The Kubernetes API sent something other than JSON.');
  }
}
