import type { IncomingHttpHeaders } from 'node:http';
import type { GatewayConfig } from '../../api/config.ts';
import { HttpError } from '../http-error.ts';
import { callerOf, type Caller, type Identity } from './caller.ts';

/** Gives a call its tenant. That comes from the identity; a header only chooses among those it holds. */
export class Tenants {
  readonly #enabled: boolean;
  readonly #required: boolean;
  readonly #header: string;
  readonly #headerKey: string;
  readonly #suspended: ReadonlyMap<string, boolean>;

  constructor({ gateway, tenants }: GatewayConfig) {
    const { enabled = true, required = false, header = 'X-Tenant-ID' } = gateway.spec.tenancy ?? {};
    this.#enabled = enabled;
    this.#required = required;
    this.#header = header;
    this.#headerKey = header.toLowerCase();
    this.#suspended = new Map(tenants.map(({ name, suspended }) => [name, suspended]));
  }

  admit(identity: Identity, headers: IncomingHttpHeaders, required = this.#required): Caller {
    const tenant = this.#choose(identity.tenants, headers[this.#headerKey]);
    if (tenant === undefined) {
      if (required) throw new HttpError(403, 'Every call needs a tenant, and your credential holds none.');
      return callerOf(identity, undefined);
    }
    if (!this.#enabled)
      throw new HttpError(403, 'Your credential is for a tenant, and tenancy is turned off.');

    const suspended = this.#suspended.get(tenant);
    if (suspended === undefined) throw new HttpError(403, 'Your tenant is not known to this gateway.');
    if (suspended) throw new HttpError(403, 'Your tenant is suspended.');
    return callerOf(identity, tenant);
  }

  #choose(held: readonly string[], named: string | string[] | undefined): string | undefined {
    if (named === undefined || named === '') {
      if (held.length <= 1) return held[0];
      throw new HttpError(
        400,
        `Your credential holds several tenants. Name one in the ${this.#header} header.`,
      );
    }
    if (typeof named === 'string' && held.includes(named)) return named;
    throw new HttpError(403, `${this.#header} names a tenant that your credential does not hold.`);
  }
}
