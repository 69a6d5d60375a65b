import { z } from 'zod';
import type { Jwt } from '../../api/fields/auth.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import type { Identity } from './caller.ts';

const oneName = z.union([z.string().min(1), z.int().transform(String)]);
const names = z.union([oneName.transform((name) => [name]), z.array(oneName), z.null().transform(() => [])]);
const scopeNames = z.union([z.string().transform((text) => text.split(' ').filter(Boolean)), names]);

/** A claim's own name may hold dots, as a URL does. Failing that, dots reach into nested claims. */
function claimAt(claims: JsonObject, name: string): unknown {
  const step = (parent: unknown, key: string): unknown =>
    isJsonObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
  return step(claims, name) ?? name.split('.').reduce(step, claims) ?? null;
}

/** A claim of the wrong type refuses the token: reading it as empty could dodge a deny rule or a tenant. */
export function identityFrom(
  claims: JsonObject,
  jwt: Jwt,
  expiresAt: number,
): Identity | { problem: string } {
  const { userClaim = 'sub', groupsClaim = 'groups', tenantClaim } = jwt;
  const scopeClaim = jwt.scopeClaim ?? ('scope' in claims ? 'scope' : 'scp');
  const unusable = (claim: string | undefined): { problem: string } => ({
    problem: `The token's "${claim}" claim is missing or has the wrong type.`,
  });

  const user = oneName.safeParse(claimAt(claims, userClaim)).data;
  if (user === undefined) return unusable(userClaim);
  const groups = names.safeParse(claimAt(claims, groupsClaim)).data;
  if (groups === undefined) return unusable(groupsClaim);
  const scopes = scopeNames.safeParse(claimAt(claims, scopeClaim)).data;
  if (scopes === undefined) return unusable(scopeClaim);
  const tenants = tenantClaim === undefined ? [] : names.safeParse(claimAt(claims, tenantClaim)).data;
  if (tenants === undefined) return unusable(tenantClaim);

  return { source: 'jwt', method: 'jwt', user, groups, scopes, tenants, claims, expiresAt };
}
