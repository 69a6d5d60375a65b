import type { FromSecret } from '../../api/fields/common.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { contentHash } from '../../api/hash.ts';
import { resourceId, type ResourceName } from '../../api/resource.ts';
import { JOB, SECRET } from '../../kube/objects.ts';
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
  adminUrl: FromSecret;
  schema: string;
}

/** From names alone, so that a Tenant that is created again, or restored from a backup, finds its data. */
export function schemaName(tenant: ResourceName, installation = 'hookgate'): string {
  const readable = tenant.name.replaceAll(/[^a-z0-9]/g, '_').slice(0, 30);
  return `t_${readable}_${contentHash([installation, tenant.namespace, tenant.name]).slice(0, 12)}`;
}

export function loginSecretName({ tenant, gateway }: TenantDatabase): string {
  return nameBesideGateway(tenant, gateway, 'tenant-login');
}

export function loginSecret(database: TenantDatabase, password: string): Child {
  const { tenant, gateway, schema } = database;
  const body = secretBody({ username: schema, password, schema });
  return child(SECRET, loginSecretName(database), besideGateway(tenant, gateway), body);
}

/** A Job cannot be edited, so its name holds a hash of all that it is made from. */
export function provisionJob(
  database: TenantDatabase,
  action: ProvisionAction,
  inputsHash: string,
  settings: OperatorSettings,
): Child {
  const { tenant, gateway, gatewaySpec, adminUrl, schema } = database;
  const args = ['provision', '--action', action, '--schema', schema, '--tenant', resourceId(tenant)];
  const password = { secretKeyRef: { name: loginSecretName(database), key: 'password' } };
  const container = {
    ...hookgateContainer('provision', args, settings),
    env: [
      { name: 'HOOKGATE_ADMIN_URL', valueFrom: adminUrl },
      ...(action === 'create' ? [{ name: 'HOOKGATE_PASSWORD', valueFrom: password }] : []),
    ],
    resources: { requests: { cpu: '10m', memory: '64Mi' } },
  };
  const { imagePullSecrets, nodeSelector, tolerations } = gatewaySpec;
  const pod = {
    ...podBasics({ imagePullSecrets, nodeSelector, tolerations }),
    restartPolicy: 'Never',
    automountServiceAccountToken: false,
    containers: [container],
  };
  const spec = {
    backoffLimit: 3,
    activeDeadlineSeconds: 600,
    ttlSecondsAfterFinished: FINISHED_JOB_SECONDS,
    template: { metadata: { labels: podLabels(tenant, 'provision') }, spec: pod },
  };

  const name = nameBesideGateway(tenant, gateway, `${action}-${contentHash([inputsHash, spec]).slice(0, 8)}`);
  // The garbage collector would take a Job from a Tenant that is being deleted.
  const place = action === 'create' ? besideGateway(tenant, gateway) : { parent: tenant, owner: gateway };
  return child(JOB, name, place, { spec });
}
