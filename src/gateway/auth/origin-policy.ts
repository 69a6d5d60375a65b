import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Auth } from '../../api/fields/auth.ts';
import { globMatcher } from '../../util/glob.ts';
import { CallError, rejected } from '../call-error.ts';

const HOST_HEADER = /^(\[[0-9a-f:.]+\]|[-\w.]+?)\.?(?::(\d{1,5}))?$/;
/** Names that no DNS answer can point at another machine's page. */
const LOOPBACK_NAME = /^(localhost|[-\w.]+\.localhost|127(\.\d{1,3}){3}|\[::1\])$/;

function normalOrigin(written: string): string {
  const url = URL.parse(written);
  return (url === null ? written : `${url.protocol}//${url.host}`).toLowerCase();
}

interface Checked {
  request: Pick<IncomingMessage, 'headers'>;
  replyHeaders: OutgoingHttpHeaders;
}

interface Host {
  header: string;
  isLoopback: boolean;
  port: string;
}

function isOwnLoopbackPage(origin: string, { isLoopback, port }: Host): boolean {
  const page = URL.parse(origin);
  return isLoopback && page?.protocol === 'http:' && LOOPBACK_NAME.test(page.hostname) && page.port === port;
}

/** Keeps web pages from calling the gateway through a visitor's browser, unless they are listed. */
export class OriginPolicy {
  readonly #origins: ReadonlySet<string>;
  /** Undefined admits any host. */
  readonly #isAllowedHost: ((name: string) => boolean) | undefined;
  readonly #publicUrl: URL | undefined;
  /** The last that was admitted. Nearly every request names the same. */
  #lastHost: Host | undefined;

  constructor({ allowedOrigins = [], allowedHosts }: Auth, listensOnLoopback: boolean, publicUrl?: string) {
    this.#publicUrl = publicUrl === undefined ? undefined : new URL(publicUrl);
    this.#origins = new Set(allowedOrigins.map(normalOrigin));
    // Behind a Service or an Ingress the gateway cannot know its names. There, Origin alone stops rebinding.
    const hosts = allowedHosts ?? (listensOnLoopback ? [] : undefined);
    this.#isAllowedHost = hosts && globMatcher(hosts.map((host) => host.toLowerCase()));
  }

  /** Gives the error for a request that may not be served, and gives a listed page's reply its CORS headers. */
  check({ request, replyHeaders }: Checked): CallError | undefined {
    const { host = '', origin } = request.headers;
    const admitted = this.#lastHost?.header === host ? this.#lastHost : this.#admitHost(host);
    if (admitted instanceof CallError) return admitted;
    this.#lastHost = admitted;

    // Caches must not give one page's reply to another.
    if (this.#origins.size > 0) replyHeaders.vary = 'Origin';
    if (origin === undefined) return undefined;
    if (this.#origins.has('*') || this.#origins.has(origin.toLowerCase())) {
      replyHeaders['access-control-allow-origin'] = origin;
      replyHeaders['access-control-expose-headers'] = '*';
      return undefined;
    }
    if (isOwnLoopbackPage(origin, admitted)) return undefined;
    return rejected(403, "This Origin is not allowed. Add it to the Gateway's auth.allowedOrigins.");
  }

  /** For the routes on which people decide. Only the gateway's own page may call them, so none gets CORS headers. */
  checkOwnPage({ request }: Checked): CallError | undefined {
    const { host = '', origin } = request.headers;
    const admitted = this.#admitHost(host, this.#publicUrl?.hostname);
    if (admitted instanceof CallError) return admitted;
    if (origin === undefined || origin === this.#publicUrl?.origin || isOwnLoopbackPage(origin, admitted))
      return undefined;
    return rejected(
      403,
      "This Origin is not allowed. Only the page at the Gateway's spec.publicUrl may call this.",
    );
  }

  #admitHost(header: string, alsoAllowed?: string): Host | CallError {
    const [, name, port = ''] = HOST_HEADER.exec(header.toLowerCase()) ?? [];
    if (name === undefined) return rejected(400, 'The Host header is missing or malformed.');
    const isLoopback = LOOPBACK_NAME.test(name);
    if (!isLoopback && name !== alsoAllowed && this.#isAllowedHost?.(name) === false) {
      return rejected(403, "This Host is not allowed. Add it to the Gateway's auth.allowedHosts.");
    }
    return { header, isLoopback, port };
  }
}

export function isPreflight({ method, headers }: IncomingMessage): boolean {
  return method === 'OPTIONS' && headers['access-control-request-method'] !== undefined;
}

export function preflightHeaders({ headers }: IncomingMessage): OutgoingHttpHeaders {
  return {
    'access-control-allow-methods': 'GET, POST, DELETE',
    'access-control-allow-headers': headers['access-control-request-headers'] ?? '',
    'access-control-max-age': '600',
  };
}
