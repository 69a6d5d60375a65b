import type { IncomingHttpHeaders } from 'node:http';
import type { GatewayConfig } from '../../api/config.ts';
import { DEFAULT_TENANT_HEADER, type Tenancy } from '../../api/fields/tenancy.ts';
import { CallError, rejected } from '../call-error.ts';
import { callerOf, type Caller, type Identity } from './caller.ts';

/** Gives a call its tenant. That comes from the identity; a header or a host only chooses among those it holds. */
export class Tenants {
  readonly #settings: Tenancy;
  readonly #header: string;
  readonly #headerKey: string;
  readonly #suspended: ReadonlyMap<string, boolean>;

  constructor({ gateway, tenants }: GatewayConfig) {
    this.#settings = gateway.spec.tenancy ?? {};
    this.#header = this.#settings.header ?? DEFAULT_TENANT_HEADER;
    this.#headerKey = this.#header.toLowerCase();
    this.#suspended = new Map(tenants.map(({ name, suspended }) => [name, suspended]));
  }

  admit(identity: Identity, headers: IncomingHttpHeaders): Caller | CallError {
    const tenant = this.#choose(identity.tenants, headers);
    if (tenant instanceof CallError) return tenant;
    if (tenant === undefined) {
      if (!this.#settings.required) return callerOf(identity, undefined);
      return rejected(403, 'Every call needs a tenant, and your credential holds none.');
    }
    if (this.#settings.enabled === false)
      return rejected(403, 'Your credential is for a tenant, and tenancy is turned off.');

    const suspended = this.#suspended.get(tenant);
    if (suspended === undefined) return rejected(403, 'Your tenant is not known to this gateway.');
    if (suspended) return rejected(403, 'Your tenant is suspended.');
    return callerOf(identity, tenant);
  }

  /** For /admin, where a caller who holds no tenant is neither given one nor asked for one. */
  admitAsIs(identity: Identity, headers: IncomingHttpHeaders): Caller | CallError {
    return identity.tenants.length === 0 ? callerOf(identity, undefined) : this.admit(identity, headers);
  }

  #choose(held: readonly string[], headers: IncomingHttpHeaders): string | undefined | CallError {
    const { defaultTenant, trustHeader } = this.#settings;
    const inHeader = headers[this.#headerKey]?.toString() || undefined;
    const inHost = this.#subdomainOf(headers.host);
    if (inHeader !== undefined && inHost !== undefined && inHeader !== inHost) {
      return rejected(403, `${this.#header} and the host name different tenants.`);
    }

    const named = inHeader ?? inHost;
    if (named === undefined) return this.#withoutChoice(held);
    const isGiven = held.length === 0 && (named === defaultTenant || (trustHeader && named === inHeader));
    if (isGiven || held.includes(named)) return named;
    const where = inHeader === undefined ? 'The host' : this.#header;
    return rejected(403, `${where} names a tenant that your credential does not hold.`);
  }

  #withoutChoice(held: readonly string[]): string | undefined | CallError {
    const { defaultTenant } = this.#settings;
    if (held.length <= 1) return held[0] ?? defaultTenant;
    if (defaultTenant !== undefined && held.includes(defaultTenant)) return defaultTenant;
    return rejected(400, `Your credential holds several tenants. Name one in the ${this.#header} header.`);
  }

  #subdomainOf(host = ''): string | undefined {
    const { baseDomain } = this.#settings;
    if (baseDomain === undefined) return undefined;
    const name = host.toLowerCase().replace(/\.?(:\d+)?$/, '');
    return name.endsWith(`.${baseDomain}`) ? name.slice(0, -baseDomain.length - 1) : undefined;
  }
}
