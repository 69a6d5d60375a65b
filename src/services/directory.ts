import { holderOf, type GatewayConfig, type TenantEntry } from '../api/config.ts';
import { ADDRESS_KEY, databaseAddress, PASSWORD_KEY, type DatabaseAddress } from '../api/database-address.ts';
import { keyedHash } from '../util/hash.ts';
import { ServiceError, type ServiceScope } from './contract.ts';
import type { DbAccess } from './db/transaction.ts';

const DATABASE_DEFAULTS = {
  maxConnections: 20,
  maxConnectionsPerTenant: 4,
  timeoutSeconds: 10,
  maxResultBytes: 4 * 1024 * 1024,
};

/** Whose data something is. Neither part has a colon, so two owners' keys never collide. */
export interface Owner {
  tenant: string;
  plugin: string;
}

/** What one config says of the tenants and their services. */
export class TenantDirectory {
  readonly config: GatewayConfig;
  /** Keeps Gateways that share a Redis apart. */
  readonly keyPrefix: string;
  readonly #tenants: ReadonlyMap<string, TenantEntry>;
  readonly #address: DatabaseAddress | undefined;

  constructor(config: GatewayConfig) {
    const { secret, id } = config.gateway;
    const address = secret.values[ADDRESS_KEY];
    this.config = config;
    this.keyPrefix = `hookgate:v1:${keyedHash(config.installation.key, ['services', id])}`;
    this.#tenants = new Map(config.tenants.map((tenant) => [tenant.name, tenant]));
    this.#address = address === undefined ? undefined : databaseAddress.parse(JSON.parse(address));
  }

  /** Undefined for a tenant that is unknown. */
  tenant(name: string): TenantEntry | undefined {
    return this.#tenants.get(name);
  }

  holderOf(name: string | undefined): string | undefined {
    const tenant = name === undefined ? undefined : this.tenant(name);
    return tenant && holderOf(tenant);
  }

  isLive(name: string | undefined): boolean {
    if (name === undefined) return true;
    return this.config.gateway.spec.tenancy?.enabled !== false && this.tenant(name)?.suspended === false;
  }

  isolates(setting: 'isolateCache' | 'isolateScheduler'): boolean {
    return this.config.gateway.spec.tenancy?.[setting] ?? true;
  }

  /** Throws unless the tenant is live. */
  ownerOf({ tenant, plugin }: ServiceScope, isIsolated = true): Owner {
    const id = tenant === undefined ? 'none' : holderOf(this.#liveTenant(tenant));
    return { tenant: isIsolated ? id : 'all', plugin: encodeURIComponent(plugin) };
  }

  dbAccess(tenant: string | undefined): DbAccess {
    if (tenant === undefined) {
      throw new ServiceError(
        'no_tenant',
        'The database is for calls that have a tenant, and this one has none.',
      );
    }
    const { database, secret } = this.#liveTenant(tenant);
    const password = secret.values[PASSWORD_KEY];
    if (this.#address === undefined || database === undefined || password === undefined) {
      throw new ServiceError('unavailable', "There is no database. Set the Gateway's database.");
    }
    const { sharedSchema, ...limits } = this.config.gateway.database ?? {};
    return {
      login: { address: this.#address, user: database.login, password },
      searchPath: [database.schema ?? database.login, ...(sharedSchema ? [sharedSchema] : [])],
      limits: { ...DATABASE_DEFAULTS, ...limits },
    };
  }

  #liveTenant(name: string): TenantEntry {
    const tenant = this.tenant(name);
    if (tenant !== undefined && this.isLive(name)) return tenant;
    throw new ServiceError('no_tenant', 'This tenant is suspended, or is gone.');
  }
}
