import { DATABASE_URL_ADVICE, parseDatabaseUrl } from '../../api/database-address.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { adminSecrets } from '../../compile/database.ts';
import { secretUses } from '../../compile/secret-refs.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { GatewayTracker } from './tracker.ts';
import type { AdminDatabase } from './view.ts';

export async function adminDatabase(
  cluster: Cluster,
  tracker: GatewayTracker,
  { database }: GatewaySpec,
): Promise<AdminDatabase | NotReady | undefined> {
  if (database === undefined) return undefined;
  const { namespace } = tracker.gateway;
  const contents = new Map<string, ReadonlyMap<string, string> | undefined>();
  for (const { ref } of secretUses(database)) {
    contents.set(ref.name, await cluster.secrets.data(tracker.watch({ namespace, name: ref.name })));
  }

  const found = adminSecrets(database, (name) => contents.get(name));
  if ('missing' in found) {
    const { name, key } = found.missing.secretKeyRef;
    const message = `The Gateway's database needs the key "${key}" in Secret "${name}", beside the Gateway. Create it.`;
    return waiting('SecretNotFound', message);
  }
  const login = parseDatabaseUrl(found.url, found.ca);
  if (login !== undefined) return { spec: database, login };
  return stalled('InvalidDatabaseUrl', `The Gateway's database URL cannot be used. ${DATABASE_URL_ADVICE}`);
}
