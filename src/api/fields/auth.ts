import { z } from 'zod';
import { accessRule, NAME_SOMEONE, namesSomeone, scope, subjects } from './access.ts';
import { apiKeys, celRules, httpUrl, namedList, text } from './common.ts';

const NO_AUTH_METHOD =
  'Name a way in: jwt, apiKeys (an empty list admits only the keys of Tenants), or anonymous: true.';

const signIn = z
  .strictObject({
    clientId: text.describe(
      'A public client of the issuer, whose redirect URI is publicUrl followed by /approvals/callback.',
    ),
    scopes: z
      .array(scope)
      .min(1)
      .max(64)
      .optional()
      .describe('The scopes to ask for. Default: scopesSupported, or else openid.'),
  })
  .describe('Lets approvers sign in to the approval page at the issuer, by the code flow with PKCE.');
export type SignIn = z.infer<typeof signIn>;

const jwt = z
  .strictObject({
    issuer: httpUrl.describe("The authorization server, exactly as in its tokens' iss claim."),
    audience: z
      .string()
      .min(1)
      .max(2048)
      .describe("What a token's aud claim must hold. Usually the public URL of /mcp."),
    jwksUri: httpUrl
      .optional()
      .describe("The issuer's keys. Default: the jwks_uri in the issuer's metadata."),
    jwksCacheSeconds: z
      .int32()
      .min(1)
      .max(86_400)
      .optional()
      .describe('How long keys are used before they are fetched again. Default: 300.'),
    clockToleranceSeconds: z
      .int32()
      .min(0)
      .max(300)
      .optional()
      .describe("How far the issuer's clock may be from the gateway's. Default: 30."),
    resource: httpUrl
      .refine((url) => !/[?#]/.test(url), 'Write the URL without a query or fragment.')
      .optional()
      .describe('The public URL of /mcp, for OAuth metadata. Default: the audience, if that is a URL.'),
    scopesSupported: z
      .array(scope)
      .max(64)
      .optional()
      .describe('The scopes that clients are told to ask for.'),
    userClaim: text.optional().describe('The claim that names the user. Default: sub.'),
    tenantClaim: text.optional().describe('The claim with the tenant, or a list of tenants. Default: none.'),
    groupsClaim: text
      .optional()
      .describe('The claim with the groups. Dots reach into nested claims. Default: groups.'),
    scopeClaim: text.optional().describe('The claim with the scopes. Default: scope, or else scp.'),
    signIn: signIn.optional(),
  })
  .describe('Admits bearer tokens that an OAuth or OpenID Connect server has signed.');
export type Jwt = z.infer<typeof jwt>;

const scopeImplication = z.strictObject({
  name: scope.describe('The broader scope.'),
  implies: z.array(scope).min(1).max(64).describe('The scopes that it counts as.'),
});

const origin = z
  .string()
  .max(300)
  .regex(
    /^(\*|[a-z][-a-z0-9+.]*:\/\/[^/?#\s]+)$/,
    'Write an origin with no path, such as https://app.example.com.',
  );

const host = z
  .string()
  .max(253)
  .regex(
    /^((\*\.)?[-A-Za-z0-9_.]+|\[[0-9A-Fa-f:.]+\]|\*)$/,
    'Write a host name with no scheme or port, such as mcp.example.com or *.example.com.',
  );

export const auth = z
  .strictObject({
    anonymous: z.boolean().optional().describe('Admits callers that bring no credential. Default: false.'),
    apiKeys: apiKeys.optional().describe('Keys that belong to no tenant, sent as bearer tokens.'),
    jwt: jwt.optional(),
    rules: z
      .array(accessRule)
      .min(1)
      .max(256)
      .optional()
      .describe(
        'What a caller may list and call. The first rule that matches decides, and no match denies. ' +
          'Default: every caller may use everything.',
      ),
    impliedScopes: namedList(scopeImplication, 64).optional().describe('Scopes that count as narrower ones.'),
    admins: subjects
      .refine(namesSomeone, NAME_SOMEONE)
      .meta(
        celRules({ rule: 'has(self.users) || has(self.groups) || has(self.scopes)', message: NAME_SOMEONE }),
      )
      .optional()
      .describe("Who may use /admin. A caller with a tenant never may. Default: the Gateway's own apiKeys."),
    allowedOrigins: z
      .array(origin)
      .max(64)
      .optional()
      .describe('The web pages that may call from a browser. Default: none.'),
    allowedHosts: z
      .array(host)
      .max(64)
      .optional()
      .describe(
        'The names that the Host header may hold, beside loopback ones. ' +
          'Default: any, unless the gateway listens on loopback.',
      ),
  })
  .refine(
    ({ anonymous, apiKeys, jwt }) => anonymous === true || (apiKeys ?? jwt) !== undefined,
    NO_AUTH_METHOD,
  )
  .meta(
    celRules({
      rule: 'has(self.jwt) || has(self.apiKeys) || (has(self.anonymous) && self.anonymous)',
      message: NO_AUTH_METHOD,
    }),
  )
  .describe('Who may call. The API keys of Tenants are accepted beside the ways named here.');
export type Auth = z.infer<typeof auth>;
