import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { memoize } from '../../util/memoize.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { configMapNames } from '../../compile/config-map-reader.ts';
import type { CompileInput } from '../../compile/scope.ts';
import type { SecretLookup } from '../../compile/secret-reader.ts';
import { pullSecretNames, secretsOfGateways, secretUses } from '../../compile/secret-refs.ts';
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
import type { PersistedState } from './persisted-state.ts';
import type { GatewayTracker } from './tracker.ts';

const READS_AT_ONCE = 32;

/** The same Map for the same version, which is how the compiler's memo knows that nothing has changed. */
const rememberedData = memoize(dataOf);

const namesIn = memoize((spec: JsonObject) => ({
  secrets: secretUses(spec).map(({ ref }) => ref.name),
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
  tracker: GatewayTracker,
  { histories }: PersistedState,
  resources: readonly Resource[],
): Promise<Pick<CompileInput, 'secrets' | 'configMaps'>> {
  const versions = resources.flatMap((resource) => {
    const lastGood = histories.get(resourceId(resource))?.lastGood;
    return lastGood ? [resource, { ...resource, spec: lastGood.spec }] : [resource];
  });
  const watchAll = (use: keyof ReturnType<typeof namesIn>): ObjectName[] =>
    versions.flatMap(({ namespace, spec }) =>
      (isJsonObject(spec) ? namesIn(spec)[use] : []).map((name) => tracker.watch({ namespace, name })),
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
