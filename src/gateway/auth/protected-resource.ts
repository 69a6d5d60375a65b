import type { Jwt } from '../../api/fields/auth.ts';
import type { JsonObject } from '../../util/json.ts';
import type { Headers } from '../../pipeline/payloads.ts';

export type ChallengeError = 'invalid_request' | 'invalid_token' | 'insufficient_scope';

export const METADATA_PATH = '/.well-known/oauth-protected-resource';

const VIRTUAL_SERVER = /^\/servers\/([-\w]+)\/mcp\/?$/;

function canonicalUrl(written: string): string | undefined {
  const url = URL.parse(written);
  if (url === null || !/^https?:$/.test(url.protocol)) return undefined;
  return `${url.origin}${url.pathname}`.replace(/\/$/, '');
}

/** The gateway as an OAuth resource server (RFC 9728). Its URLs come from the config, never from Host. */
export class ProtectedResource {
  readonly #jwt: Jwt | undefined;
  /** The public URL of /mcp. */
  readonly #url: string | undefined;
  /** The public URL of the gateway's root. */
  readonly #base: string | undefined;

  constructor(jwt: Jwt | undefined) {
    this.#jwt = jwt;
    this.#url = jwt && canonicalUrl(jwt.resource ?? jwt.audience);
    this.#base = this.#url?.replace(/(?<!\/)\/mcp$/, '');
  }

  /** What a client names as the resource when it asks the issuer for a token. */
  get url(): string | undefined {
    return this.#url;
  }

  /** A token for the gateway is good on every path, and one for a virtual server only on that server's. */
  isAmong(audiences: readonly string[], path: string): boolean {
    return audiences.some(
      (audience) =>
        audience === this.#jwt?.audience || audience === this.#url || audience === this.#urlFor(path),
    );
  }

  challenge(path: string, error?: ChallengeError, scopes = this.#jwt?.scopesSupported ?? []): Headers {
    const url = URL.parse(this.#urlFor(path) ?? '');
    const parameters = {
      realm: url === null && 'hookgate',
      error,
      resource_metadata: url && `${url.origin}${METADATA_PATH}${url.pathname.replace(/\/$/, '')}`,
      scope: scopes.join(' '),
    };
    const written = Object.entries(parameters).flatMap(([name, value]) =>
      value ? `${name}="${value}"` : [],
    );
    return { 'www-authenticate': `Bearer ${written.join(', ')}` };
  }

  /** The document for what follows `METADATA_PATH` in a request, if that names an endpoint of the gateway. */
  metadata(suffix: string, hasUpstream: (name: string) => boolean): JsonObject | undefined {
    if (this.#jwt === undefined || this.#base === undefined) return undefined;
    // An Ingress may serve the gateway under a prefix, which clients then repeat here.
    const prefix = new URL(this.#base).pathname.replace(/\/$/, '');
    const path = `${suffix}/`.startsWith(`${prefix}/`) ? suffix.slice(prefix.length) : suffix;

    const server = VIRTUAL_SERVER.exec(path)?.[1];
    const exists = server === undefined ? /^(\/mcp)?\/?$/.test(path) : hasUpstream(server);
    if (!exists) return undefined;
    return {
      resource: this.#urlFor(path),
      authorization_servers: [this.#jwt.issuer],
      scopes_supported: this.#jwt.scopesSupported,
      bearer_methods_supported: ['header'],
    };
  }

  #urlFor(path: string): string | undefined {
    const server = VIRTUAL_SERVER.exec(path)?.[1];
    return server === undefined ? this.#url : this.#base && `${this.#base}/servers/${server}/mcp`;
  }
}
