import type { V1IngressSpec, V1ServiceSpec } from '@kubernetes/client-node';
import type { Expose } from '../../api/fields/expose.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { GATEWAY_PORT } from '../../manifests/ports.ts';
import { HTTP_ROUTE, INGRESS, SERVICE } from '../../kube/objects.ts';
import { child, podLabels, type Child, type Parent } from './meta.ts';
import { childName, gatewayName } from './names.ts';

function annotated({ type, manifest }: Child, annotations: Record<string, string> | undefined): Child {
  return { type, manifest: { ...manifest, metadata: { ...manifest.metadata, annotations } } };
}

/** Separate from the in-cluster Service, so that a Gateway with TLS does not expose its plain HTTP port. */
function outerService(
  gateway: Parent,
  { type, annotations }: NonNullable<Expose['service']>,
  hasTls: boolean,
): Child {
  const port = hasTls
    ? { name: 'https', port: 443, targetPort: 'https' }
    : { name: 'http', port: 80, targetPort: 'http' };
  const spec: V1ServiceSpec = { type, selector: podLabels(gateway, 'gateway'), ports: [port] };
  return annotated(
    child(SERVICE, childName(gateway.name, 'gateway-external'), { parent: gateway }, { spec }),
    annotations,
  );
}

function ingress(gateway: Parent, settings: NonNullable<Expose['ingress']>): Child {
  const { host, className, tlsSecretName, annotations } = settings;
  const name = gatewayName(gateway);
  const backend = { service: { name, port: { number: GATEWAY_PORT } } };
  const spec: V1IngressSpec = {
    ingressClassName: className,
    tls: tlsSecretName === undefined ? undefined : [{ hosts: [host], secretName: tlsSecretName }],
    rules: [{ host, http: { paths: [{ path: '/', pathType: 'Prefix', backend }] } }],
  };
  return annotated(child(INGRESS, name, { parent: gateway }, { spec }), annotations);
}

function httpRoute(gateway: Parent, { parentRefs, hostnames }: NonNullable<Expose['httpRoute']>): Child {
  const name = gatewayName(gateway);
  const spec = { parentRefs, hostnames, rules: [{ backendRefs: [{ name, port: GATEWAY_PORT }] }] };
  return child(HTTP_ROUTE, name, { parent: gateway }, { spec });
}

export function exposure(gateway: Parent, { expose = {}, tls }: GatewaySpec): Child[] {
  return [
    expose.service && outerService(gateway, expose.service, tls !== undefined),
    expose.ingress && ingress(gateway, expose.ingress),
    expose.httpRoute && httpRoute(gateway, expose.httpRoute),
  ].filter((wanted) => wanted !== undefined);
}
