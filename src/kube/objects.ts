import { z } from 'zod';

const ownerReference = z.object({
  apiVersion: z.string(),
  kind: z.string(),
  name: z.string(),
  uid: z.string(),
  controller: z.boolean().optional(),
  blockOwnerDeletion: z.boolean().optional(),
});

/** The metadata of a stored object. Every kind that we use is namespaced. */
export const objectMeta = z.object({
  name: z.string(),
  namespace: z.string(),
  uid: z.string(),
  resourceVersion: z.string(),
  generation: z.number().optional(),
  creationTimestamp: z.string().optional(),
  deletionTimestamp: z.string().optional(),
  labels: z.record(z.string(), z.string()).optional(),
  annotations: z.record(z.string(), z.string()).optional(),
  finalizers: z.array(z.string()).optional(),
  ownerReferences: z.array(ownerReference).optional(),
});
export type ObjectMeta = z.infer<typeof objectMeta>;

/** An object as the server holds it. Whoever reads beyond its metadata checks that part. */
const kubeObject = z.looseObject({ apiVersion: z.string(), kind: z.string(), metadata: objectMeta });
export type KubeObject = z.infer<typeof kubeObject>;

export interface ObjectName {
  namespace: string;
  name: string;
}

/** An object to write, with wire names. The client adds `apiVersion` and `kind`. */
export interface Manifest {
  metadata: ObjectName & Partial<ObjectMeta>;
  [field: string]: unknown;
}

export interface ResourceType<Kind extends string = string> {
  apiVersion: string;
  kind: Kind;
  plural: string;
}

function resourceType<Kind extends string>(
  apiVersion: string,
  kind: Kind,
  plural: string,
): ResourceType<Kind> {
  return { apiVersion, kind, plural };
}

export const CONFIG_MAP = resourceType('v1', 'ConfigMap', 'configmaps');
export const EVENT = resourceType('v1', 'Event', 'events');
export const POD = resourceType('v1', 'Pod', 'pods');
export const SECRET = resourceType('v1', 'Secret', 'secrets');
export const SERVICE = resourceType('v1', 'Service', 'services');
export const SERVICE_ACCOUNT = resourceType('v1', 'ServiceAccount', 'serviceaccounts');
export const DEPLOYMENT = resourceType('apps/v1', 'Deployment', 'deployments');
export const JOB = resourceType('batch/v1', 'Job', 'jobs');
export const LEASE = resourceType('coordination.k8s.io/v1', 'Lease', 'leases');
export const NETWORK_POLICY = resourceType('networking.k8s.io/v1', 'NetworkPolicy', 'networkpolicies');
export const INGRESS = resourceType('networking.k8s.io/v1', 'Ingress', 'ingresses');
export const HTTP_ROUTE = resourceType('gateway.networking.k8s.io/v1', 'HTTPRoute', 'httproutes');
export const DISRUPTION_BUDGET = resourceType('policy/v1', 'PodDisruptionBudget', 'poddisruptionbudgets');
export const ROLE = resourceType('rbac.authorization.k8s.io/v1', 'Role', 'roles');
export const ROLE_BINDING = resourceType('rbac.authorization.k8s.io/v1', 'RoleBinding', 'rolebindings');
export const CERTIFICATE = resourceType('cert-manager.io/v1', 'Certificate', 'certificates');
export const ISSUER = resourceType('cert-manager.io/v1', 'Issuer', 'issuers');

export function objectKey({ namespace, name }: ObjectName): string {
  return `${namespace}/${name}`;
}
