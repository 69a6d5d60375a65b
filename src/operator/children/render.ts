import type { GatewaySpec } from '../../api/gateway.ts';
import { isJsonObject } from '../../util/json.ts';
import { pluginSpec } from '../../api/plugin.ts';
import { placeOf } from '../../api/tenant-place.ts';
import type { Compiled, CompileOutcome } from '../../compile/compile.ts';
import type { ConfigMapLookup } from '../../compile/config-map-reader.ts';
import { scriptsIn } from '../../compile/database.ts';
import { PLACEHOLDER } from '../../compile/check-manifests.ts';
import { SECRET, type Manifest } from '../../kube/objects.ts';
import type { Identity } from '../rotation.ts';
import { gatewayCertificates, workloadCertificate } from './certificates.ts';
import { indexObject, shardObject, shardsOf } from './config.ts';
import { exposure } from './exposure.ts';
import { gatewayAccess, gatewayChildren } from './gateway.ts';
import { identitySecret, installationKeySecret } from './identity.ts';
import type { Child, OperatorSettings, Parent } from './meta.ts';
import { loginSecret, provisionJob } from './tenant.ts';
import { workloadChildren } from './workload.ts';

const identity: Identity = {
  leaf: { cert: PLACEHOLDER, key: PLACEHOLDER, ca: PLACEHOLDER },
  trusted: [PLACEHOLDER],
};
const secrets = { values: {}, hashKey: PLACEHOLDER };

function memberChildren(
  { resource, current }: CompileOutcome,
  gateway: Parent,
  gatewaySpec: GatewaySpec,
  configMaps: ConfigMapLookup,
  settings: OperatorSettings,
): Child[] {
  const { database, certificates } = gatewaySpec;
  if (resource.kind === 'Tenant' && database !== undefined) {
    const target = {
      tenant: resource,
      gateway,
      gatewaySpec,
      database,
      place: placeOf(resource, gateway, gatewaySpec),
    };
    const scripts = scriptsIn(configMaps, resource.namespace, current?.snapshot.spec);
    const { job, files } = provisionJob(
      target,
      { action: 'create', inputsHash: PLACEHOLDER, scripts },
      settings,
    );
    return [loginSecret(target, PLACEHOLDER), ...files, job];
  }

  const spec = resource.kind === 'Plugin' ? pluginSpec.parse(current?.snapshot.spec) : undefined;
  if (spec?.workload === undefined) return [];
  const input = { plugin: resource, spec, workload: spec.workload, gateway, identity, secrets, settings };
  return [workloadCertificate(resource, gateway, certificates), ...workloadChildren(input)];
}

function withoutSecretData({ type, manifest }: Child): Manifest {
  if (type !== SECRET) return manifest;
  const { data, ...rest } = manifest;
  const keys = isJsonObject(data) ? Object.keys(data) : [];
  return { ...rest, stringData: Object.fromEntries(keys.map((key) => [key, PLACEHOLDER])) };
}

/** What the operator would create for resources that all compiled. No Secret shows its content. */
export function renderChildren(
  gateway: Parent,
  { outcomes, inForce }: Compiled,
  configMaps: ConfigMapLookup,
  settings: OperatorSettings,
): Manifest[] {
  if (inForce === undefined) return [];
  const { config, gatewaySpec } = inForce;
  const { index, shards } = shardsOf(gateway, config);
  const children = [
    ...gatewayAccess(gateway),
    ...gatewayChildren({ gateway, spec: gatewaySpec, secrets, settings }, PLACEHOLDER),
    ...exposure(gateway, gatewaySpec),
    indexObject(gateway, index),
    ...shards.map((shard) => shardObject(gateway, shard)),
    installationKeySecret(gateway, PLACEHOLDER),
    identitySecret(gateway, identity),
    ...gatewayCertificates(gateway, gatewaySpec.certificates),
    ...[...outcomes.values()].flatMap((outcome) =>
      memberChildren(outcome, gateway, gatewaySpec, configMaps, settings),
    ),
  ];
  return children.map(withoutSecretData);
}
