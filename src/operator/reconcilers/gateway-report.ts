import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import { GATEWAY_PORT } from '../../manifests/ports.ts';
import type { GatewayStatus } from '../../api/status.ts';
import { CERTIFICATE, DEPLOYMENT, POD } from '../../kube/objects.ts';
import { checkCertificate, NO_CERT_MANAGER, checkRollout } from '../child-health.ts';
import { clientCertificateName } from '../children/certificates.ts';
import { gatewayHost } from '../children/gateway.ts';
import { gatewayName } from '../children/names.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { mostSevere, waiting, type NotReady } from '../outcome.ts';
import type { Fleet } from '../rollout/fleet.ts';
import type { GatewayView, ActiveGateway } from '../rollout/view.ts';
import { expiryOf, type Identity } from '../rotation.ts';
import type { Report } from '../status.ts';

interface ReportInput {
  view: GatewayView;
  active: ActiveGateway;
  config: GatewayConfig;
  identity: Identity | undefined;
  /** Why a child object could not be written. */
  notReady: NotReady | undefined;
  certificateRefusal: NotReady | undefined;
}

function checkServing({ configError, missingRequiredPlugins }: Fleet): NotReady | undefined {
  if (configError !== undefined)
    return waiting('ConfigNotLoaded', `A replica keeps its earlier config. ${configError}`);
  if (missingRequiredPlugins.length === 0) return undefined;
  const message = `No call is served until these required Plugins are in the chain: ${missingRequiredPlugins.join(', ')}.`;
  return waiting('RequiredPluginMissing', message);
}

function checkIdentity(
  cluster: Cluster,
  { active, identity, certificateRefusal }: ReportInput,
): NotReady | undefined {
  if (!cluster.hasCertManager) return NO_CERT_MANAGER;
  const { namespace } = active.gateway;
  const name = clientCertificateName(active.gateway);
  const pending =
    certificateRefusal ?? checkCertificate(cluster.store(CERTIFICATE).get({ namespace, name }), name);
  if (pending !== undefined) return pending;

  if (identity === undefined) {
    return waiting(
      'CaUnknown',
      'The issuer has not handed out its CA. If it never does, set certificates.caFrom.',
    );
  }
  if (identity.trusted.length === 1 && active.replicasTrustThem) return undefined;
  return waiting('Rotating', 'The replicas and the workloads are taking up new certificates.');
}

function httpsExpiryOf({ gateway: { spec, secret } }: GatewayConfig): Date | undefined {
  const cert = spec.tls && secret.values[secretValueKey(spec.tls.certFrom.secretKeyRef)];
  return cert === undefined ? undefined : expiryOf({ cert });
}

export function gatewayReport(cluster: Cluster, input: ReportInput): Report {
  const { view, active, config, identity } = input;
  const { fleet } = view;
  const { gateway, database } = active;
  const rollout = view.rollouts.get(config.gateway.id);
  const deployment = cluster
    .store(DEPLOYMENT)
    .get({ namespace: gateway.namespace, name: gatewayName(gateway) });

  const upstreams = fleet.upstreams;
  const warnings = [
    ...(rollout?.fields.warnings ?? []),
    ...(database && 'state' in database ? [database.message] : []),
    ...fleet.pinWarnings,
    ...upstreams
      .filter(({ clashes }) => clashes.length > 0)
      .map(
        ({ name, clashes }) =>
          `Upstream ${name} offers names that are taken: ${clashes.slice(0, 10).join(', ')}. Give it a prefix.`,
      ),
  ];
  const fields: GatewayStatus = {
    enforcedGeneration: rollout?.fields.enforcedGeneration,
    warnings: warnings.length > 0 ? warnings : undefined,
    url: `http://${gatewayHost(gateway)}:${GATEWAY_PORT}/mcp`,
    revision: config.revision,
    servingReplicas: fleet.serving.length,
    plugins: config.plugins.length,
    tenants: config.tenants.length,
    replicas: fleet.serving.map(({ name, status }) => ({ name, revision: status?.revision })),
    upstreams: upstreams.map(({ name, state, tools, message }) => ({ name, state, tools, message })),
    certificateExpiry: identity && expiryOf(identity.leaf)?.toISOString(),
    httpsCertificateExpiry: httpsExpiryOf(config)?.toISOString(),
  };

  const outcome = mostSevere(
    rollout?.notCompiled,
    input.notReady,
    checkRollout(deployment, cluster.childrenOf(gateway, POD)),
    checkServing(fleet),
    rollout?.notLoaded,
  );
  return {
    outcome,
    fields,
    otherConditions: { CertificatesReady: mostSevere(checkIdentity(cluster, input)) },
  };
}
