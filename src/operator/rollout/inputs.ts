import { keyedHash } from '../../api/hash.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { memoize } from '../../api/memoize.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { configMapNames } from '../../compile/config-map-reader.ts';
import type { CompileInput } from '../../compile/scope.ts';
import type { SecretLookup } from '../../compile/secret-reader.ts';
import { compiledSecretUses, pullSecretNames, secretsOfGateways } from '../../compile/secret-refs.ts';
import { dataOf } from '../../kube/data.ts';
import {
  CONFIG_MAP,
  objectKey,
  SECRET,
  type KubeObject,
  type ObjectName,
  type ResourceType,
} from '../../kube/objects.ts';
import { MANAGED_BY_LABEL, MANAGER } from '../children/meta.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { asResource } from '../cluster/resources.ts';
import { waiting } from '../outcome.ts';
import type { Memory } from './memory.ts';
import type { GatewaySession } from './session.ts';
import type { Ground } from './view.ts';

const READS_AT_ONCE = 32;

/** The same Map for the same version, which is how the compiler's memo knows that nothing has changed. */
const rememberedData = memoize(dataOf);

const namesIn = memoize((spec: JsonObject) => ({
  secrets: compiledSecretUses(spec).map(({ ref }) => ref.name),
  pullSecrets: pullSecretNames(spec),
  configMaps: configMapNames(spec),
}));

/** Fetches what has these names, and gives the compiler a way to look it up. */
async function lookupOf(
  cluster: Cluster,
  type: ResourceType,
  names: readonly ObjectName[],
  reserved: ReadonlySet<string>,
): Promise<SecretLookup> {
  const contents = new Map<string, KubeObject | undefined>();
  const queue = new Map(names.map((name) => [objectKey(name), name])).entries();
  const readSome = async (): Promise<void> => {
    for (const [key, name] of queue) contents.set(key, await cluster.read(type, name));
  };
  await Promise.all(Array.from({ length: READS_AT_ONCE }, readSome));

  return (namespace, name) => {
    const key = objectKey({ namespace, name });
    // A pull secret is not fetched, since only its metadata matters.
    const object = contents.has(key) ? contents.get(key) : cluster.store(type).get({ namespace, name });
    const isOurs = object?.metadata.labels?.[MANAGED_BY_LABEL] === MANAGER;
    return object && { data: rememberedData(object), reserved: isOurs || reserved.has(key) };
  };
}

/** Fetches the Secrets and ConfigMaps that the resources reference, now or in their last good versions. */
export async function gatherReferences(
  cluster: Cluster,
  session: GatewaySession,
  { histories }: Memory,
  resources: readonly Resource[],
): Promise<Pick<CompileInput, 'secrets' | 'configMaps'>> {
  const versions = resources.flatMap((resource) => [
    resource,
    { ...resource, spec: histories.get(resourceId(resource))?.lastGood?.spec },
  ]);
  const watchAll = (use: keyof ReturnType<typeof namesIn>): ObjectName[] =>
    versions.flatMap(({ namespace, spec }) =>
      (isJsonObject(spec) ? namesIn(spec)[use] : []).map((name) => session.watch({ namespace, name })),
    );

  watchAll('pullSecrets');
  const secrets = watchAll('secrets');
  const configMaps = watchAll('configMaps');
  const gateways = cluster.store('Gateway').list().map(asResource);
  const ofGateways = secretsOfGateways([...gateways, ...versions.filter(({ kind }) => kind === 'Gateway')]);
  return {
    secrets: await lookupOf(cluster, SECRET, secrets, ofGateways),
    configMaps: await lookupOf(cluster, CONFIG_MAP, configMaps, new Set()),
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
  const secret = await cluster.secrets.data(session.watch({ namespace: session.gateway.namespace, name }));
  const url = secret?.get(key);
  if (url !== undefined) return { urlFrom, installation, urlHash: keyedHash(hashKey, url) };
  return waiting(
    'SecretNotFound',
    `The Gateway's database needs the key "${key}" in Secret "${name}", beside the Gateway. Create it.`,
  );
}
