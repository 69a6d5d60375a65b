import Provider from 'oidc-provider';
import { AUDIENCE, signingKey } from '../gateway/core/issuer.ts';
import { serve } from '../gateway/core/servers.ts';

const LOGIN_FORM = '<form><label>User <input name="user"></label><button>Log in</button></form>';

/** A real OpenID Connect server at which people log in, for one public client. `claims` is by user. */
export async function startPeopleIssuer(redirectUri: string, claims: Record<string, object>) {
  const url = await serve((request, response) => {
    const { pathname, searchParams } = new URL(request.url!, url);
    const user = searchParams.get('user');
    if (!pathname.startsWith('/interaction/')) void callback(request, response);
    else if (user === null) response.setHeader('content-type', 'text/html').end(LOGIN_FORM);
    else {
      const result = user in claims ? { login: { accountId: user } } : { error: 'access_denied' };
      void provider.interactionFinished(request, response, result);
    }
  });

  const provider = new Provider(url, {
    jwks: { keys: [await signingKey()] },
    cookies: { keys: ['the-cookie-key-of-a-test'] },
    clients: [
      {
        client_id: 'approvals',
        token_endpoint_auth_method: 'none',
        redirect_uris: [redirectUri],
        id_token_signed_response_alg: 'ES256',
      },
    ],
    pkce: { required: () => true },
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_context: unknown, sub: string) => ({ accountId: sub, claims: () => ({ sub }) }),
    extraTokenClaims: (_context: unknown, token: { accountId: string }) => claims[token.accountId],
    // The client is the issuer's own, so nobody is asked for consent.
    async loadExistingGrant({ oidc }: { oidc: { session: { accountId: string } } }) {
      const grant = new provider.Grant({ clientId: 'approvals', accountId: oidc.session.accountId });
      grant.addOIDCScope('openid');
      grant.addResourceScope(AUDIENCE, 'approve');
      await grant.save();
      return grant;
    },
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        getResourceServerInfo: () => ({
          scope: 'approve',
          accessTokenFormat: 'jwt',
          jwt: { sign: { alg: 'ES256' } },
        }),
      },
    },
  });
  const callback = provider.callback();
  const signIn = { clientId: 'approvals', scopes: ['openid', 'approve'] };
  return { url, jwt: { issuer: url, audience: AUDIENCE, tenantClaim: 'tenant', signIn } };
}
