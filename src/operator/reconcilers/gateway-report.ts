import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import { GATEWAY_PORT } from '../../manifests/ports.ts';
import type { GatewayStatus } from '../../api/status.ts';
import { CERTIFICATE } from '../../kube/objects.ts';
import { checkCertificate, NO_CERT_MANAGER } from '../child-health.ts';
import { clientCertificateName } from '../children/certificates.ts';
import { gatewayHost } from '../children/gateway.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { mostSevere, waiting, type NotReady } from '../outcome.ts';
import type { Fleet } from '../rollout/fleet.ts';
import { OwnPods } from '../rollout/own-pods.ts';
import type { GatewayView, ActiveGateway } from '../rollout/view.ts';
import { expiryOf, type Identity } from '../rotation.ts';
import type { Report } from '../status.ts';

interface ReportInput {
  view: GatewayView;
  active: ActiveGateway;
  config: GatewayConfig;
  identity: Identity | undefined;
  /** The count in the spec that the pods are built from. */
  replicas: number | undefined;
  /** The revision that is published. */
  revision: string | undefined;
  /** Why child objects are not as they should be. */
  failures?: readonly (NotReady | undefined)[];
  certificateRefusal: NotReady | undefined;
  warnings?: readonly string[];
}

function checkServing({ configError, missingRequiredPlugins }: Fleet): NotReady | undefined {
  if (configError !== undefined)
    return waiting('ConfigNotLoaded', `A replica keeps its earlier config. ${configError}`);
  if (missingRequiredPlugins.length === 0) return undefined;
  const message = `No call is served until these required Plugins are in the chain: ${missingRequiredPlugins.join(', ')}.`;
  return waiting('RequiredPluginMissing', message);
}

function checkRevision({ serving }: Fleet, revision: string | undefined): NotReady | undefined {
  const behind = serving.find(({ status }) => status?.revision !== revision);
  return behind && waiting('Loading', `Replica ${behind.name} has not loaded the published revision yet.`);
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
  const { view, active, config, identity, revision, failures = [] } = input;
  const { fleet } = view;
  const { gateway, database } = active;
  const rollout = view.rollouts.get(config.gateway.id);

  const upstreams = fleet.upstreams;
  const warnings = [
    ...(rollout?.fields.warnings ?? []),
    ...(database && 'state' in database ? [database.message] : []),
    ...(input.warnings ?? []),
    ...fleet.warningsOn(config.gateway.version),
    ...fleet.mountedCopyWarnings,
    ...fleet.pinWarnings,
    ...fleet.definitionWarnings,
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
    revision,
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
    ...failures,
    new OwnPods(cluster, gateway).check(input.replicas),
    checkServing(fleet),
    rollout?.notLoaded,
    checkRevision(fleet, revision),
  );
  return {
    outcome,
    fields,
    otherConditions: { CertificatesReady: mostSevere(checkIdentity(cluster, input)) },
  };
}
