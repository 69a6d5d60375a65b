import { errors, jwtVerify, type JWTPayload, type JWTVerifyOptions } from 'jose';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import type { Jwt } from '../../api/fields/auth.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import { tryLater, type CallError } from '../call-error.ts';
import type { Identity } from './caller.ts';
import { identityFrom } from './claims.ts';
import { IssuerClient } from './issuer-client.ts';
import { KeyCache, type Keys } from './key-cache.ts';

interface Verified {
  identity: Identity;
  /** Still to be checked, since which one is right depends on the path. */
  audiences: string[];
  expiresAt: number;
  /** A verdict is trusted only while these are the issuer's keys. */
  keys: Keys;
}

export type Verdict = Verified | { problem: string } | CallError;

const NO_KEYS = tryLater(503, "The token cannot be checked, because its issuer's keys could not be fetched.");

const JWT_SHAPE = /^[-\w]+\.[-\w]+\.[-\w]*$/;
/** Only those with a public key: with a shared secret, whoever can check a token can also make one. */
const ALGORITHMS = [
  ...['RS', 'PS', 'ES'].flatMap((family) => ['256', '384', '512'].map((bits) => `${family}${bits}`)),
  'EdDSA',
  'Ed25519',
];

function stillHolds(verified: Verified, keys: Keys | undefined): boolean {
  return verified.keys === keys && Date.now() < verified.expiresAt;
}

function describe(error: unknown): string {
  if (error instanceof errors.JWTExpired) return 'The token has expired.';
  if (error instanceof errors.JWTClaimValidationFailed)
    return `The token's "${error.claim}" claim is not accepted.`;
  return 'The token is not signed by a key of the issuer.';
}

async function verifyWith(keys: Keys, token: string, options: JWTVerifyOptions): Promise<JWTPayload> {
  try {
    return (await jwtVerify(token, keys, options)).payload;
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    // The token names no key, and several fit.
    for await (const key of error) {
      try {
        return (await jwtVerify(token, key, options)).payload;
      } catch (failure) {
        if (!(failure instanceof errors.JWSSignatureVerificationFailed)) throw failure;
      }
    }
    throw error;
  }
}

/** Checks the signature, issuer and lifetime of tokens, and remembers a bounded number of good ones. */
export class TokenVerifier {
  readonly #jwt: Jwt;
  readonly #toleranceSeconds: number;
  readonly #issuer: IssuerClient;
  readonly #keys: KeyCache;
  /** By the token's SHA-256, and sized by its length. */
  readonly #verified = new LRUCache<string, Verified>({ max: 10_000, maxSize: 8 * 1024 * 1024 });

  constructor(jwt: Jwt, logger: Logger) {
    this.#jwt = jwt;
    this.#toleranceSeconds = jwt.clockToleranceSeconds ?? 30;
    this.#issuer = new IssuerClient(jwt);
    this.#keys = new KeyCache(() => this.#issuer.fetchKeys(), (jwt.jwksCacheSeconds ?? 300) * 1000, logger);
  }

  /** Undefined if it is no JWT at all. A token that was verified before needs no promise. */
  verify(token: string, digest: string): MaybePromise<Verdict | undefined> {
    const known = this.#verified.get(digest);
    if (known === undefined) return JWT_SHAPE.test(token) ? this.#verifyAgain(token, digest) : undefined;
    return stillHolds(known, this.#keys.fresh) ? known : this.#verifyAgain(token, digest, known);
  }

  close(): Promise<void> {
    return this.#issuer.close();
  }

  async #verifyAgain(token: string, digest: string, known?: Verified): Promise<Verdict> {
    const keys = await this.#keys.current();
    if (known && stillHolds(known, keys)) return known;
    const verdict = await this.#check(token, keys);
    if ('identity' in verdict) this.#verified.set(digest, verdict, { size: token.length });
    else this.#verified.delete(digest);
    return verdict;
  }

  async #check(token: string, keys: Keys | undefined, mayRefetch = true): Promise<Verdict> {
    if (keys === undefined) return NO_KEYS;
    let claims: JWTPayload;
    try {
      claims = await verifyWith(keys, token, {
        issuer: this.#jwt.issuer,
        algorithms: ALGORITHMS,
        requiredClaims: ['exp', 'aud'],
        clockTolerance: this.#toleranceSeconds,
      });
    } catch (error) {
      if (!mayRefetch || !(error instanceof errors.JWKSNoMatchingKey)) return { problem: describe(error) };
      return this.#check(token, await this.#keys.afterUnknownKey(), false);
    }

    const expiresAt = (Math.ceil(claims.exp ?? 0) + this.#toleranceSeconds) * 1000;
    const identity = identityFrom(claims, this.#jwt, expiresAt);
    if ('problem' in identity) return identity;
    return { identity, audiences: [claims.aud ?? []].flat(), expiresAt, keys };
  }
}
