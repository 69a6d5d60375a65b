import { hash } from 'node:crypto';
import type { GatewayConfig, HashedApiKey } from '../../api/config.ts';
import { HttpError } from '../http-error.ts';
import { ANONYMOUS, type Identity } from './caller.ts';
import type { ChallengeError, ProtectedResource } from './protected-resource.ts';
import type { TokenVerifier } from './token-verifier.ts';

export function parseAuthorization(header: string): { scheme: string; credentials: string } {
  const space = header.indexOf(' ');
  if (space < 0) return { scheme: header, credentials: '' };
  return { scheme: header.slice(0, space), credentials: header.slice(space + 1).trim() };
}

function keyIdentity({ user, groups = [], scopes = [] }: HashedApiKey, tenant?: string): Identity {
  const source = tenant === undefined ? 'gatewayKey' : 'tenantKey';
  return { source, method: 'api_key', user, groups, scopes, tenants: tenant === undefined ? [] : [tenant] };
}

/** The gateway's own ways in: API keys, tokens, and none at all. */
export class Credentials {
  /** By SHA-256. The time that a look-up takes says nothing of use about the key behind a hash. */
  readonly #keys = new Map<string, Identity>();
  readonly #anonymous: boolean;
  readonly #resource: ProtectedResource;
  readonly #verifier: TokenVerifier | undefined;

  constructor({ gateway, tenants }: GatewayConfig, resource: ProtectedResource, verifier?: TokenVerifier) {
    this.#anonymous = gateway.spec.auth.anonymous ?? false;
    this.#resource = resource;
    this.#verifier = verifier;
    for (const { name, secret } of tenants) {
      for (const key of secret.apiKeys) this.#keys.set(key.sha256, keyIdentity(key, name));
    }
    for (const key of gateway.secret.apiKeys) this.#keys.set(key.sha256, keyIdentity(key));
  }

  /** Throws unless the header proves an identity. Only a request with no such header can be anonymous. */
  identify(authorization: string | undefined, path: string): Identity | Promise<Identity> {
    if (authorization === undefined) {
      if (this.#anonymous) return ANONYMOUS;
      throw this.#refusal(path, 'Send a credential, as "Authorization: Bearer <token>".');
    }

    const { scheme, credentials: token } = parseAuthorization(authorization);
    if (scheme.toLowerCase() !== 'bearer') {
      throw this.#refusal(path, 'Send the credential as "Authorization: Bearer <token>".');
    }
    if (token === '' || token.includes(' ')) {
      throw this.#refusal(path, '"Bearer" must be followed by exactly one token.', 'invalid_request');
    }

    const digest = hash('sha256', token);
    return this.#keys.get(digest) ?? this.#identifyToken(token, digest, path);
  }

  async #identifyToken(token: string, digest: string, path: string): Promise<Identity> {
    const verdict = await this.#verifier?.verify(token, digest);
    if (verdict === undefined) throw this.#refusal(path, 'The API key is not valid.', 'invalid_token');
    if ('problem' in verdict) throw this.#refusal(path, verdict.problem, 'invalid_token');
    if (!this.#resource.isAmong(verdict.audiences, path)) {
      throw this.#refusal(path, 'The token was issued for another audience.', 'invalid_token');
    }
    return verdict.identity;
  }

  #refusal(path: string, message: string, error?: ChallengeError): HttpError {
    return new HttpError(
      error === 'invalid_request' ? 400 : 401,
      message,
      this.#resource.challenge(path, error),
    );
  }
}
