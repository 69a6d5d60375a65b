import type { GatewayConfig } from '../../../api/config.ts';
import type { StatedCaller } from '../../../api/policy/case.ts';
import { ANONYMOUS, type Identity } from '../../auth/caller.ts';
import type { WrittenSpec } from './destination.ts';

/**
 * The caller that a case states. Access rules trust a Tenant's key less than a token, so it matters how the
 * user would have come in: by their API key if they have one, and else by a token if the Gateway takes those.
 */
export function identityOf(
  caller: StatedCaller,
  { gateway, tenants }: GatewayConfig,
  spec: WrittenSpec,
): Identity {
  const { user, tenant, claims } = caller;
  const owner = tenant === undefined ? gateway : tenants.find(({ name }) => name === tenant);
  const key = owner?.secret.apiKeys.find((each) => each.user === user);
  const stated = {
    user,
    groups: caller.groups ?? key?.groups ?? [],
    scopes: caller.scopes ?? key?.scopes ?? [],
    tenants: tenant === undefined ? [] : [tenant],
    claims,
  };
  if (user === undefined) return { ...ANONYMOUS, ...stated };
  if (key === undefined && spec.auth.jwt !== undefined) return { source: 'jwt', method: 'jwt', ...stated };
  return { source: tenant === undefined ? 'gatewayKey' : 'tenantKey', method: 'api_key', ...stated };
}
