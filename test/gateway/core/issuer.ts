import { randomUUID } from 'node:crypto';
import { exportJWK, generateKeyPair, SignJWT, type JWTPayload } from 'jose';
import Provider from 'oidc-provider';
import { serve } from './servers.ts';

export const AUDIENCE = 'https://mcp.example.com/mcp';
export const CLIENT = { clientId: 'agent', clientSecret: 'the-secret-of-a-test-client' };

export async function signingKey() {
  const { privateKey } = await generateKeyPair('ES256', { extractable: true });
  return { ...(await exportJWK(privateKey)), kid: randomUUID(), alg: 'ES256', use: 'sig' };
}
type SigningKey = Awaited<ReturnType<typeof signingKey>>;

/** A real OpenID Connect server, which issues JWT access tokens to one client. */
export async function startIssuer() {
  const state = { keys: [await signingKey()], claims: {}, seconds: 600, keyFetches: 0, isDown: false };
  const url = await serve((request, response) => {
    if (request.url === '/jwks') state.keyFetches += 1;
    if (state.isDown) response.writeHead(503).end();
    else void callback(request, response);
  });

  const provide = () =>
    new Provider(url, {
      // JWT access tokens need no storage.
      adapter: () => ({ find: () => undefined, upsert: () => undefined }),
      jwks: { keys: state.keys },
      scopes: ['openid', 'read', 'write'],
      clients: [
        {
          client_id: CLIENT.clientId,
          client_secret: CLIENT.clientSecret,
          grant_types: ['client_credentials'],
          response_types: [],
          id_token_signed_response_alg: 'ES256',
        },
      ],
      ttl: { ClientCredentials: () => state.seconds },
      extraTokenClaims: () => state.claims,
      features: {
        devInteractions: { enabled: false },
        clientCredentials: { enabled: true },
        resourceIndicators: {
          getResourceServerInfo: () => ({
            scope: 'read write',
            accessTokenFormat: 'jwt',
            jwt: { sign: { alg: 'ES256' } },
          }),
        },
      },
    }).callback();
  let callback = provide();

  return {
    url,
    state,
    jwt: { issuer: url, audience: AUDIENCE, jwksUri: `${url}/jwks` },
    /** From now on it signs with the first of these, and publishes them all. */
    useKeys(...keys: SigningKey[]) {
      state.keys = keys;
      callback = provide();
    },
    async token({ resource = AUDIENCE, scope = 'read', claims = {}, seconds = 600 } = {}): Promise<string> {
      Object.assign(state, { claims, seconds });
      const reply = await fetch(`${url}/token`, {
        method: 'POST',
        headers: { authorization: `Basic ${btoa(`${CLIENT.clientId}:${CLIENT.clientSecret}`)}` },
        body: new URLSearchParams({ grant_type: 'client_credentials', resource, scope }),
      });
      if (!reply.ok) throw new Error(await reply.text());
      return ((await reply.json()) as { access_token: string }).access_token;
    },
    /** A token that the server itself would not issue. */
    sign(claims: JWTPayload, key = state.keys[0]!) {
      const usual = { iss: url, aud: AUDIENCE, sub: 'ann', exp: Math.floor(Date.now() / 1000) + 600 };
      return new SignJWT({ ...usual, ...claims })
        .setProtectedHeader({ alg: 'ES256', kid: key.kid })
        .sign(key);
    },
  };
}
