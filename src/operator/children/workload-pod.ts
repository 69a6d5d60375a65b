import type { V1Container, V1EnvVar, V1VolumeMount } from '@kubernetes/client-node';
import type { Workload } from '../../api/fields/workload.ts';
import { CLIENT_NAME_VARIABLE, HEALTH_PORT_OFFSET } from '../../cpex/plugin-server.ts';
import { SIDECAR_HEALTH_PORT, SIDECAR_PORT } from '../../manifests/ports.ts';
import type { ResourceName } from '../../api/resource.ts';
import { addressVariables, serverPort } from '../../compile/workload-server.ts';
import { passedOn } from './bodies.ts';
import { gatewayHost } from './gateway.ts';
import type { OperatorSettings } from './meta.ts';
import { ENDPOINT_LAG_SECONDS, envList, hookgateContainer, RESTRICTED_CONTAINER, stopAfter } from './pod.ts';

const TLS_MOUNT = { name: 'tls', mountPath: '/etc/hookgate/tls', readOnly: true };
/** The server outlives its sidecar, which needs it to finish the calls in flight. */
const SERVER_STOP_SECONDS = ENDPOINT_LAG_SECONDS + 5;

/** How the server gets the Plugin's config and its own variables. */
export interface ConfigDelivery {
  userEnv: V1EnvVar[];
  env: V1EnvVar[];
  volumeMounts: V1VolumeMount[];
}

function server(workload: Workload, env: Record<string, string>, config: ConfigDelivery): V1Container {
  const { image, command, args, resources, runAsUser, startupProbe, readinessProbe, livenessProbe } =
    workload;
  return {
    name: 'plugin',
    image,
    command,
    args,
    env: [...config.userEnv, ...envList(env), ...config.env],
    ...passedOn<V1Container>({ resources, startupProbe, readinessProbe, livenessProbe }),
    securityContext: { ...RESTRICTED_CONTAINER, runAsUser },
    volumeMounts: config.volumeMounts,
  };
}

function nativeTlsVariables(gateway: ResourceName): Record<string, string> {
  const files = { CERTFILE: 'tls.crt', KEYFILE: 'tls.key', CA_CERTS: 'ca.crt' };
  const variables: Record<string, string> = {
    [CLIENT_NAME_VARIABLE]: gatewayHost(gateway),
    PLUGINS_SERVER_SSL_CERT_REQS: '2',
    PLUGINS_GRPC_SERVER_SSL_CLIENT_AUTH: 'require',
  };
  for (const prefix of ['PLUGINS_SERVER_SSL', 'PLUGINS_GRPC_SERVER_SSL']) {
    variables[`${prefix}_ENABLED`] = 'true';
    for (const [name, file] of Object.entries(files))
      variables[`${prefix}_${name}`] = `${TLS_MOUNT.mountPath}/${file}`;
  }
  return variables;
}

function nativeServer(workload: Workload, config: ConfigDelivery, gateway: ResourceName): V1Container {
  const port = serverPort(workload);
  // CPEX's gRPC server has no health port, and a probe has no client certificate.
  const health =
    workload.protocol === 'grpc'
      ? { tcpSocket: { port } }
      : { httpGet: { path: '/health', port: port + HEALTH_PORT_OFFSET } };
  const env = { ...addressVariables('0.0.0.0', port, workload.protocol), ...nativeTlsVariables(gateway) };
  const container = server(workload, env, config);
  return {
    ...container,
    ports: [{ name: 'mtls', containerPort: port }],
    readinessProbe: container.readinessProbe ?? { ...health, periodSeconds: 2, timeoutSeconds: 5 },
    lifecycle: stopAfter(ENDPOINT_LAG_SECONDS),
    volumeMounts: [...config.volumeMounts, TLS_MOUNT],
  };
}

function sidecar(workload: Workload, gateway: ResourceName, settings: OperatorSettings): V1Container {
  const flags = {
    '--protocol': workload.protocol ?? 'mcp',
    '--target-port': String(serverPort(workload)),
    '--cert-dir': TLS_MOUNT.mountPath,
    '--client-name': gatewayHost(gateway),
  };
  return {
    ...hookgateContainer('mtls', ['sidecar', ...Object.entries(flags).flat()], settings),
    env: [{ name: 'POD_IP', valueFrom: { fieldRef: { fieldPath: 'status.podIPs' } } }],
    ports: [
      { name: 'mtls', containerPort: SIDECAR_PORT },
      { name: 'health', containerPort: SIDECAR_HEALTH_PORT },
    ],
    resources: { requests: { cpu: '10m', memory: '64Mi' } },
    readinessProbe: { httpGet: { path: '/readyz', port: 'health' }, periodSeconds: 2, timeoutSeconds: 5 },
    lifecycle: stopAfter(ENDPOINT_LAG_SECONDS),
    volumeMounts: [TLS_MOUNT],
  };
}

/** The container that terminates mTLS has a port named `mtls`, and is the only one that mounts the key. */
export function workloadContainers(
  workload: Workload,
  config: ConfigDelivery,
  gateway: ResourceName,
  settings: OperatorSettings,
): V1Container[] {
  if (workload.tls === 'native') return [nativeServer(workload, config, gateway)];
  const plain = server(
    workload,
    addressVariables('127.0.0.1', serverPort(workload), workload.protocol),
    config,
  );
  return [{ ...plain, lifecycle: stopAfter(SERVER_STOP_SECONDS) }, sidecar(workload, gateway, settings)];
}
