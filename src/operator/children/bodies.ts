import type * as k8s from '@kubernetes/client-node';

// The client library's types check what we build. Only types are imported, as its code is slow to load.

type Body<Whole> = Omit<Whole, 'apiVersion' | 'kind' | 'metadata' | 'status'>;

/** The library spells `from` as `_from`. The API server would drop that field, and so admit everyone. */
interface IngressRule extends Omit<k8s.V1NetworkPolicyIngressRule, '_from'> {
  from: k8s.V1NetworkPolicyPeer[];
}

export interface NetworkPolicySpec extends Omit<k8s.V1NetworkPolicySpec, 'ingress'> {
  ingress: IngressRule[];
}

// The library has no types for the kinds of cert-manager and the Gateway API. These are the fields that we set.

export interface CertificateSpec {
  commonName: string;
  secretName: string;
  secretTemplate: { labels: Record<string, string> };
  privateKey: { algorithm: 'ECDSA'; size: number; encoding: 'PKCS8'; rotationPolicy: 'Always' | 'Never' };
  issuerRef: { name: string; kind: string };
  duration: string;
  isCA?: boolean;
  dnsNames?: string[];
  usages?: string[];
}

interface HttpRouteSpec {
  parentRefs: { name: string; namespace?: string; sectionName?: string }[];
  hostnames?: string[];
  rules: { backendRefs: { name: string; port: number }[] }[];
}

/** For each kind of child, all but its type and metadata. */
export interface Bodies {
  Certificate: { spec: CertificateSpec };
  ConfigMap: Body<k8s.V1ConfigMap>;
  Deployment: Body<k8s.V1Deployment>;
  HTTPRoute: { spec: HttpRouteSpec };
  Ingress: Body<k8s.V1Ingress>;
  Issuer: { spec: { selfSigned: object } | { ca: { secretName: string } } };
  Job: Body<k8s.V1Job>;
  NetworkPolicy: { spec: NetworkPolicySpec };
  PodDisruptionBudget: Body<k8s.V1PodDisruptionBudget>;
  Role: Body<k8s.V1Role>;
  RoleBinding: Body<k8s.V1RoleBinding>;
  Secret: Body<k8s.V1Secret>;
  Service: Body<k8s.V1Service>;
  ServiceAccount: Body<k8s.V1ServiceAccount>;
}

/** Fields that the user wrote in Kubernetes' own terms. They are passed on for the API server to check. */
export function passedOn<Whole>(fields: { [Field in keyof Whole]?: unknown }): Partial<Whole> {
  return fields as Partial<Whole>;
}
