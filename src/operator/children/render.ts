import type { GatewaySpec } from '../../api/gateway.ts';
import { isJsonObject } from '../../api/json.ts';
import { pluginSpec } from '../../api/plugin.ts';
import type { Compiled, Outcome } from '../../compile/compile.ts';
import { PLACEHOLDER } from '../../compile/manifests/check.ts';
import { SECRET, type Manifest } from '../../kube/objects.ts';
import type { Identity } from '../rotation.ts';
import { gatewayCertificates, workloadCertificate } from './certificates.ts';
import { indexObject, shardObject, shardsOf } from './config.ts';
import { exposure } from './exposure.ts';
import { gatewayChildren } from './gateway.ts';
import { identitySecret, installationKeySecret } from './identity.ts';
import type { Child, OperatorSettings, Parent } from './meta.ts';
import { loginSecret, provisionJob, schemaName } from './tenant.ts';
import { workloadChildren } from './workload.ts';

const identity: Identity = {
  leaf: { cert: PLACEHOLDER, key: PLACEHOLDER, ca: PLACEHOLDER },
  trusted: [PLACEHOLDER],
};
const secrets = { values: {}, hashKey: PLACEHOLDER };

function memberChildren(
  { resource, current }: Outcome,
  gateway: Parent,
  gatewaySpec: GatewaySpec,
  settings: OperatorSettings,
): Child[] {
  const { database, certificates } = gatewaySpec;
  if (resource.kind === 'Tenant' && database !== undefined) {
    const schema = schemaName(resource, database.installation);
    const place = { tenant: resource, gateway, gatewaySpec, adminUrl: database.urlFrom, schema };
    return [loginSecret(place, PLACEHOLDER), provisionJob(place, 'create', PLACEHOLDER, settings)];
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
  settings: OperatorSettings,
): Manifest[] {
  if (inForce === undefined) return [];
  const { config, gatewaySpec } = inForce;
  const { index, shards } = shardsOf(gateway, config);
  const children = [
    ...gatewayChildren(gateway, gatewaySpec, secrets, settings),
    ...exposure(gateway, gatewaySpec),
    indexObject(gateway, index),
    ...shards.map((shard) => shardObject(gateway, shard)),
    installationKeySecret(gateway, PLACEHOLDER),
    identitySecret(gateway, identity),
    ...gatewayCertificates(gateway, gatewaySpec.certificates),
    ...[...outcomes.values()].flatMap((outcome) => memberChildren(outcome, gateway, gatewaySpec, settings)),
  ];
  return children.map(withoutSecretData);
}
