import { hash } from 'node:crypto';
import type { GatewayConfig, HashedApiKey } from '../../api/config.ts';
import { andThen, type MaybePromise } from '../../pipeline/engine.ts';
import { CallError, rejected } from '../call-error.ts';
import { ANONYMOUS, type Identity } from './caller.ts';
import type { ChallengeError, ProtectedResource } from './protected-resource.ts';
import type { TokenVerifier, Verdict } from './token-verifier.ts';

export function parseAuthorization(header: string): { scheme: string; credentials: string } {
  const space = header.indexOf(' ');
  if (space < 0) return { scheme: header, credentials: '' };
  return { scheme: header.slice(0, space), credentials: header.slice(space + 1).trim() };
}

function keyIdentity({ user, groups = [], scopes = [] }: HashedApiKey, tenant?: string): Identity {
  const source = tenant === undefined ? 'gatewayKey' : 'tenantKey';
  return { source, method: 'api_key', user, groups, scopes, tenants: tenant === undefined ? [] : [tenant] };
}

/** The credentials that the gateway checks by itself: API keys, tokens, and none at all. */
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

  /** The identity that the header proves. Only a request with no such header can be anonymous. */
  identify(authorization: string | undefined, path: string): MaybePromise<Identity | CallError> {
    if (authorization === undefined) {
      if (this.#anonymous) return ANONYMOUS;
      return this.#refusal(path, 'Send a credential, as "Authorization: Bearer <token>".');
    }

    const { scheme, credentials: token } = parseAuthorization(authorization);
    if (scheme.toLowerCase() !== 'bearer') {
      return this.#refusal(path, 'Send the credential as "Authorization: Bearer <token>".');
    }
    if (token === '' || token.includes(' ')) {
      return this.#refusal(path, '"Bearer" must be followed by exactly one token.', 'invalid_request');
    }

    const digest = hash('sha256', token);
    const key = this.#keys.get(digest);
    return (
      key ?? andThen(this.#verifier?.verify(token, digest), (verdict) => this.#identityIn(verdict, path))
    );
  }

  #identityIn(verdict: Verdict | undefined, path: string): Identity | CallError {
    if (verdict === undefined) return this.#refusal(path, 'The API key is not valid.', 'invalid_token');
    if (verdict instanceof CallError) return verdict;
    if ('problem' in verdict) return this.#refusal(path, verdict.problem, 'invalid_token');
    if (this.#resource.isAmong(verdict.audiences, path)) return verdict.identity;
    return this.#refusal(path, 'The token was issued for another audience.', 'invalid_token');
  }

  #refusal(path: string, message: string, error?: ChallengeError): CallError {
    return rejected(error === 'invalid_request' ? 400 : 401, message, this.#resource.challenge(path, error));
  }
}
