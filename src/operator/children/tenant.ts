import type { V1Container, V1JobSpec, V1PodSpec } from '@kubernetes/client-node';
import { SCRIPT_KINDS, type GatewayDatabase, type Scripts } from '../../api/fields/database.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { contentHash } from '../../util/hash.ts';
import { schemaOf, SCRIPT_FAILURE_EXIT_CODE, type TenantPlace } from '../../api/tenant-place.ts';
import { CONFIG_MAP, JOB, SECRET } from '../../kube/objects.ts';
import {
  besideGateway,
  child,
  podLabels,
  secretBody,
  type Child,
  type OperatorSettings,
  type Parent,
} from './meta.ts';
import { nameBesideGateway } from './names.ts';
import { hookgateContainer, podBasics } from './pod.ts';

/** A Job that failed is tried again once it has been cleaned up. */
const FINISHED_JOB_SECONDS = 600;

export type ProvisionAction = 'create' | 'revoke' | 'drop';

export interface TenantDatabase {
  tenant: Parent;
  gateway: Parent;
  gatewaySpec: GatewaySpec;
  database: GatewayDatabase;
  place: TenantPlace;
}

export interface ProvisionJob {
  job: Child;
  /** Copies of the Tenant's SQL files, which may be in another namespace and may change while the Job starts. */
  files: Child[];
}

export function loginSecretName({ tenant, gateway }: TenantDatabase): string {
  return nameBesideGateway(tenant, gateway, 'tenant-login');
}

export function loginSecret(target: TenantDatabase, password: string): Child {
  const { tenant, gateway, place } = target;
  const body = secretBody({ username: place.login, password, schema: schemaOf(place) });
  return child(SECRET, loginSecretName(target), besideGateway(tenant, gateway), body);
}

function copiesOf({ tenant, gateway }: TenantDatabase, scripts: Scripts): { kind: string; copy: Child }[] {
  return SCRIPT_KINDS.flatMap((kind) => {
    const data = scripts[kind];
    if (data === undefined) return [];
    const name = nameBesideGateway(tenant, gateway, `${kind}-${contentHash(data).slice(0, 8)}`);
    return { kind, copy: child(CONFIG_MAP, name, besideGateway(tenant, gateway), { data }) };
  });
}

/** A Job cannot be edited, so its name holds a hash of all that it is made from. */
export function provisionJob(
  target: TenantDatabase,
  { action, inputsHash, scripts = {} }: { action: ProvisionAction; inputsHash: string; scripts?: Scripts },
  settings: OperatorSettings,
): ProvisionJob {
  const { tenant, gateway, gatewaySpec, database, place } = target;
  const copies = copiesOf(target, scripts);
  const folders = copies.flatMap(({ kind }) => [`--${kind}`, `/sql/${kind}`]);
  const args = ['provision', '--action', action, '--place', JSON.stringify(place), ...folders];
  const password = { secretKeyRef: { name: loginSecretName(target), key: 'password' } };
  const container: V1Container = {
    ...hookgateContainer('provision', args, settings),
    env: [
      { name: 'HOOKGATE_ADMIN_URL', valueFrom: database.urlFrom },
      ...(database.caFrom ? [{ name: 'HOOKGATE_DATABASE_CA', valueFrom: database.caFrom }] : []),
      ...(action === 'create' ? [{ name: 'HOOKGATE_PASSWORD', valueFrom: password }] : []),
    ],
    volumeMounts: copies.map(({ kind }) => ({ name: kind, mountPath: `/sql/${kind}`, readOnly: true })),
    resources: { requests: { cpu: '10m', memory: '64Mi' } },
  };
  const { imagePullSecrets, nodeSelector, tolerations } = gatewaySpec;
  const pod: V1PodSpec = {
    ...podBasics({ imagePullSecrets, nodeSelector, tolerations }),
    restartPolicy: 'Never',
    automountServiceAccountToken: false,
    containers: [container],
    volumes: copies.map(({ kind, copy }) => ({
      name: kind,
      configMap: { name: copy.manifest.metadata.name },
    })),
  };
  const spec: V1JobSpec = {
    backoffLimit: 3,
    podFailurePolicy: {
      rules: [
        { action: 'FailJob', onExitCodes: { operator: 'In', values: [SCRIPT_FAILURE_EXIT_CODE] } },
        { action: 'Ignore', onPodConditions: [{ type: 'DisruptionTarget', status: 'True' }] },
      ],
    },
    activeDeadlineSeconds: 600,
    ttlSecondsAfterFinished: FINISHED_JOB_SECONDS,
    template: { metadata: { labels: podLabels(tenant, 'provision') }, spec: pod },
  };

  const name = nameBesideGateway(tenant, gateway, `${action}-${contentHash([inputsHash, spec]).slice(0, 8)}`);
  // The Gateway owns a clean-up Job: one owned by a Tenant that is being deleted would be garbage-collected.
  const jobPlace = action === 'create' ? besideGateway(tenant, gateway) : { parent: tenant, owner: gateway };
  return { job: child(JOB, name, jobPlace, { spec }), files: copies.map(({ copy }) => copy) };
}
