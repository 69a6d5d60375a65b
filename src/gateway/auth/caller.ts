import type { JsonObject } from '../../util/json.ts';

/** What a credential proves. */
export interface Identity {
  /** Who vouches for the rest. A Tenant's owner may write any user, group or scope beside a key. */
  source: 'anonymous' | 'gatewayKey' | 'tenantKey' | 'jwt' | 'plugin';
  /** As plugins are told it: anonymous, api_key, jwt, or what an auth plugin named. */
  method: string;
  user?: string;
  groups: readonly string[];
  scopes: readonly string[];
  /** The tenants that it may act for. */
  tenants: readonly string[];
  claims?: JsonObject;
  /** In milliseconds since the epoch. */
  expiresAt?: number;
}

/** An identity, acting for at most one of its tenants. */
export interface Caller extends Identity {
  tenant?: string;
  /** The same for all of this caller's requests, and for nobody else's. Bind sessions and tasks to it. */
  principal: string;
}

export const ANONYMOUS: Identity = {
  source: 'anonymous',
  method: 'anonymous',
  groups: [],
  scopes: [],
  tenants: [],
};

/** A key or a token has one identity for all its calls, and mostly one tenant. */
const lastCallers = new WeakMap<Identity, Caller>();

export function callerOf(identity: Identity, tenant: string | undefined): Caller {
  const known = lastCallers.get(identity);
  if (known !== undefined && known.tenant === tenant) return known;
  // Only the user, which comes last, can hold a colon.
  const principal = `${identity.source}:${tenant ?? ''}:${identity.user ?? ''}`;
  const caller = { ...identity, tenant, principal };
  lastCallers.set(identity, caller);
  return caller;
}

/** The caller of a request that has not been authenticated. */
export const NOBODY = callerOf(ANONYMOUS, undefined);
