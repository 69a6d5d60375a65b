import * as oauth from 'oauth4webapi';
import { z } from 'zod';
import type { Jwt, SignIn } from '../../api/fields/auth.ts';
import { httpUrl } from '../../api/fields/common.ts';
import { messageOf } from '../../util/errors.ts';
import { CallError, rejected } from '../call-error.ts';
import { IssuerClient } from './issuer-client.ts';
import type { PendingSignIn } from './pending-sign-in.ts';

/** Anyone can start a sign-in, which must not let them flood the issuer. */
const METADATA_MS = 10_000;
const MAX_CONNECTIONS = 4;

const serverMetadata = z.object({
  issuer: z.string(),
  authorization_endpoint: httpUrl,
  token_endpoint: httpUrl,
  authorization_response_iss_parameter_supported: z.boolean().optional(),
  id_token_signing_alg_values_supported: z.array(z.string()).optional(),
});
type ServerMetadata = z.infer<typeof serverMetadata>;

/** The description is left out, as a link that someone made up can hold any text there. */
function failureOf(error: unknown): CallError {
  if (error instanceof oauth.AuthorizationResponseError || error instanceof oauth.ResponseBodyError) {
    const code = /^[a-z_]{1,64}$/.test(error.error) ? error.error : 'an error';
    const advice = "Try again, or have the Gateway's auth.jwt.signIn checked against the issuer's client.";
    return rejected(400, `The issuer refused the sign-in with ${code}. ${advice}`);
  }
  return rejected(502, `The sign-in at the issuer failed: ${messageOf(error).replace(/\.?$/, '.')}`);
}

/** Gets an access token for a person, as a public client with PKCE. What the token proves is for `Credentials` to say. */
export class CodeFlow {
  readonly #client: oauth.Client;
  readonly #scope: string;
  /** RFC 8707's parameter, as an MCP client sends it. */
  readonly #resource: Record<string, string>;
  readonly #issuer: IssuerClient;
  #metadata: { loading: Promise<ServerMetadata>; staleAt: number } | undefined;

  constructor(jwt: Jwt, { clientId, scopes = jwt.scopesSupported }: SignIn, resource: string | undefined) {
    this.#client = { client_id: clientId, [oauth.clockTolerance]: jwt.clockToleranceSeconds };
    this.#scope = scopes?.join(' ') || 'openid';
    this.#resource = resource === undefined ? {} : { resource };
    this.#issuer = new IssuerClient(jwt, MAX_CONNECTIONS);
  }

  async start(redirectUri: string): Promise<{ url: string; pending: PendingSignIn } | CallError> {
    const server = await this.#server().catch(failureOf);
    if (server instanceof CallError) return server;

    const state = oauth.generateRandomState();
    const verifier = oauth.generateRandomCodeVerifier();
    const parameters = {
      response_type: 'code',
      client_id: this.#client.client_id,
      redirect_uri: redirectUri,
      scope: this.#scope,
      state,
      code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      ...this.#resource,
    };
    const url = new URL(server.authorization_endpoint);
    for (const [name, value] of Object.entries(parameters)) url.searchParams.set(name, value);
    return { url: url.href, pending: { state, verifier, redirectUri } };
  }

  /** Gives the access token. `query` is what the issuer sent the person back with. */
  async finish(pending: PendingSignIn, query: URLSearchParams): Promise<string | CallError> {
    if (query.get('state') !== pending.state)
      return rejected(400, 'This sign-in was not started in this tab. Sign in again.');
    return this.#redeem(pending, query).catch(failureOf);
  }

  close(): Promise<void> {
    return this.#issuer.close();
  }

  async #redeem({ state, verifier, redirectUri }: PendingSignIn, query: URLSearchParams): Promise<string> {
    const server = await this.#server();
    const client = this.#client;
    const callback = oauth.validateAuthResponse(server, client, query, state);
    const options: oauth.TokenEndpointRequestOptions = {
      additionalParameters: this.#resource,
      [oauth.allowInsecureRequests]: new URL(server.issuer).protocol === 'http:',
      [oauth.customFetch]: (url, { headers, body }) => this.#issuer.post(url, headers, body.toString()),
    };
    const reply = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      oauth.None(),
      callback,
      redirectUri,
      verifier,
      options,
    );
    return (await oauth.processAuthorizationCodeResponse(server, client, reply)).access_token;
  }

  #server(): Promise<ServerMetadata> {
    if (this.#metadata === undefined || this.#metadata.staleAt < Date.now()) {
      const loading = this.#issuer.fetchMetadata(serverMetadata, 'authorization and token endpoints');
      this.#metadata = { loading, staleAt: Date.now() + METADATA_MS };
    }
    return this.#metadata.loading;
  }
}
