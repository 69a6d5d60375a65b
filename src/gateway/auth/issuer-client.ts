import type { JSONWebKeySet } from 'jose';
import type { Dispatcher } from 'undici';
import { z } from 'zod';
import type { Jwt } from '../../api/fields/auth.ts';
import { httpUrl } from '../../api/fields/common.ts';
import { createDispatcher } from '../../net/dispatcher.ts';
import { sendRequest } from '../../net/http-reply.ts';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 1024 * 1024;

const keySet = z.object({ keys: z.array(z.looseObject({ kty: z.string() })) });
const serverMetadata = z.object({ issuer: z.string(), jwks_uri: httpUrl });

/** Makes the gateway's requests to an issuer. */
export class IssuerClient {
  readonly #jwt: Jwt;
  readonly #dispatcher: Dispatcher;

  constructor(jwt: Jwt, maxConnections?: number) {
    this.#jwt = jwt;
    this.#dispatcher = createDispatcher({ maxConnections });
  }

  async fetchKeys(): Promise<JSONWebKeySet> {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const url = this.#jwt.jwksUri ?? (await this.fetchMetadata(serverMetadata, 'jwks_uri', signal)).jwks_uri;
    const parsed = keySet.safeParse(await this.#getJson(url, signal));
    if (!parsed.success) throw new Error('The reply is not a JSON Web Key Set. Check auth.jwt.jwksUri.');
    return parsed.data;
  }

  /** `needed` names the fields of `schema`, for the error. */
  async fetchMetadata<Metadata extends { issuer: string }>(
    schema: z.ZodType<Metadata>,
    needed: string,
    signal = AbortSignal.timeout(TIMEOUT_MS),
  ): Promise<Metadata> {
    const { issuer } = this.#jwt;
    const { origin, pathname } = new URL(issuer);
    const path = pathname.replace(/\/$/, '');
    const openId = `${origin}${path}/.well-known/openid-configuration`;
    const oauth = `${origin}/.well-known/oauth-authorization-server${path}`;
    const document = await this.#getJson(openId, signal).catch(() => this.#getJson(oauth, signal));

    const metadata = schema.safeParse(document).data;
    if (metadata?.issuer === issuer) return metadata;
    throw new Error(`The issuer's metadata names another issuer, or no ${needed}. Check auth.jwt.issuer.`);
  }

  /** For a reply of JSON, in the form that `fetch` gives. */
  async post(url: string, headers: Record<string, string>, body: string): Promise<Response> {
    const { origin, pathname, search } = new URL(url);
    const request = { origin, path: pathname + search, method: 'POST', headers, body };
    const reply = await sendRequest(this.#dispatcher, request, AbortSignal.timeout(TIMEOUT_MS));
    const text = (await reply.bytes(MAX_BYTES)).toString();
    return new Response(text, { status: reply.statusCode, headers: { 'content-type': 'application/json' } });
  }

  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }

  async #getJson(url: string, signal: AbortSignal): Promise<unknown> {
    const { origin, pathname, search } = new URL(url);
    const headers = { accept: 'application/json', 'user-agent': 'hookgate' };
    const request = { origin, path: pathname + search, method: 'GET', headers };
    const reply = await sendRequest(this.#dispatcher, request, signal);
    const bytes = await reply.bytes(MAX_BYTES);
    if (reply.statusCode !== 200) throw new Error(`${origin}${pathname} answered ${reply.statusCode}.`);
    try {
      return JSON.parse(bytes.toString());
    } catch {
      throw new Error(`${origin}${pathname} did not answer with JSON.`);
    }
  }
}
