import { keyedHash } from '../../api/hash.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import type { SecretContent, SecretLookup } from '../../compile/secret-reader.ts';
import { compiledSecretUses, pullSecretNames, secretsOfGateways } from '../../compile/secret-refs.ts';
import { objectKey, SECRET, type ObjectName } from '../../kube/objects.ts';
import { MANAGED_BY_LABEL, MANAGER } from '../children/meta.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { asResource } from '../cluster/resources.ts';
import { waiting } from '../outcome.ts';
import type { Memory } from './memory.ts';
import type { GatewaySession } from './session.ts';
import type { Ground } from './view.ts';

const READS_AT_ONCE = 32;

/** Fetches the Secrets that the resources reference, now or in their last good versions. */
export async function gatherSecrets(
  cluster: Cluster,
  session: GatewaySession,
  { histories }: Memory,
  resources: readonly Resource[],
): Promise<SecretLookup> {
  const versions = resources.flatMap((resource) => [
    resource,
    { ...resource, spec: histories.get(resourceId(resource))?.lastGood?.spec },
  ]);
  const gateways = cluster.store('Gateway').reflector.list().map(asResource);
  const ofGateways = secretsOfGateways([...gateways, ...versions.filter(({ kind }) => kind === 'Gateway')]);

  const referenced = new Map<string, ObjectName>();
  for (const { namespace, spec } of versions) {
    for (const name of pullSecretNames(spec)) session.watchSecret({ namespace, name });
    for (const { ref } of compiledSecretUses(spec)) {
      const name = session.watchSecret({ namespace, name: ref.name });
      referenced.set(objectKey(name), name);
    }
  }

  const contents = new Map<string, SecretContent['data'] | undefined>();
  const queue = referenced.entries();
  const readSome = async (): Promise<void> => {
    for (const [key, name] of queue) contents.set(key, await cluster.secrets.data(name));
  };
  await Promise.all(Array.from({ length: READS_AT_ONCE }, readSome));

  return (namespace, name) => {
    const key = objectKey({ namespace, name });
    // Only the metadata of a pull secret matters.
    const data = referenced.has(key) ? contents.get(key) : new Map<string, string>();
    const labels = cluster.store(SECRET).get({ namespace, name })?.metadata.labels;
    return data && { data, reserved: ofGateways.has(key) || labels?.[MANAGED_BY_LABEL] === MANAGER };
  };
}

/** The admin's URL goes to Jobs by reference. The operator keeps a hash, to run them again when it changes. */
export async function adminDatabase(
  cluster: Cluster,
  session: GatewaySession,
  { database }: GatewaySpec,
  hashKey: string,
): Promise<Ground['database']> {
  if (database === undefined) return undefined;
  const { urlFrom, installation } = database;
  const { name, key } = urlFrom.secretKeyRef;
  const secret = await cluster.secrets.data(
    session.watchSecret({ namespace: session.gateway.namespace, name }),
  );
  const url = secret?.get(key);
  if (url !== undefined) return { urlFrom, installation, urlHash: keyedHash(hashKey, url) };
  return waiting(
    'SecretNotFound',
    `The Gateway's database needs the key "${key}" in Secret "${name}", beside the Gateway. Create it.`,
  );
}
