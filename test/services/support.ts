import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { Scripts } from '../../src/api/fields/database.ts';
import { loginPassword, placeOf } from '../../src/api/tenant-place.ts';
import { provisionTenant } from '../../src/services/provision/provision.ts';
import { leaseRedis } from '../../src/gateway/state/redis.ts';
import { Reusable } from '../../src/util/reusable.ts';
import { loadServices } from '../../src/services/services.ts';
import { configFromYaml } from '../support/manifests.ts';
import { aGateway, aPlugin, aTenant, yamlOf } from '../support/objects.ts';
import type { TestPostgres } from '../support/postgres.ts';

const GATEWAY = { kind: 'Gateway', namespace: 'default', name: 'main' } as const;
const KEY = 'the-installation-key-of-a-test';

export const BOTH = [aTenant('acme'), aTenant('globex')];

const tenantNamed = (name: string) => ({ kind: 'Tenant', namespace: 'default', name }) as const;
export const placeFor = (name: string, spec: object = {}) => placeOf(tenantNamed(name), GATEWAY, spec);

/** Provisions a Tenant as the compiler expects it, and returns its login's URL. */
export async function provision(
  postgres: TestPostgres,
  name: string,
  scripts: Scripts = {},
  spec: object = {},
) {
  const [place, password] = [placeFor(name, spec), loginPassword(KEY, tenantNamed(name))];
  await provisionTenant(postgres.admin, place, password, scripts);
  return postgres.urlOf(place.login, password);
}

/** The services of one replica, which stop when the running test ends. Its Gateway has the plugin "shop". */
export function startReplica(spec: object, members: object[], key = KEY) {
  const logs: Record<string, unknown>[] = [];
  const logger = pino({ base: undefined }, { write: (line) => logs.push(JSON.parse(line)) });
  const shop = aPlugin('shop', { builtin: 'deny_filter', config: { words: ['x'] } });

  const reusable = new Reusable();

  function load(gatewaySpec: object, objects: object[]) {
    const config = configFromYaml(yamlOf(aGateway(gatewaySpec), shop, ...objects), { installation: { key } });
    const leases = reusable.leases();
    const loaded = loadServices(config, {
      leases,
      redis: leaseRedis(config.gateway, leases, logger),
      logger,
    });
    loaded.activate();
    const retire = () => {
      loaded.retire();
      return leases.release();
    };
    return { ...loaded, retire };
  }

  let services = load(spec, members);
  onTestFinished(() => services.retire());
  return {
    logs,
    services: () => services,
    of: (tenant: string | undefined, plugin = 'shop') => services.for({ tenant, plugin }),
    async reload(objects: object[], gatewaySpec = spec) {
      const old = services;
      services = load(gatewaySpec, objects);
      await old.retire();
    },
  };
}
