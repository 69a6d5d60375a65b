import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import { GATEWAY_PORT } from '../../manifests/ports.ts';
import type { GatewayStatus } from '../../api/status.ts';
import { CERTIFICATE, DEPLOYMENT, POD } from '../../kube/objects.ts';
import { certificateTrouble, NO_CERT_MANAGER, rolloutTrouble } from '../child-health.ts';
import { clientCertificateName } from '../children/certificates.ts';
import { gatewayHost } from '../children/gateway.ts';
import { gatewayName } from '../children/names.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { gravest, waiting, type Trouble } from '../outcome.ts';
import type { Fleet } from '../rollout/fleet.ts';
import type { GatewayView, Ground } from '../rollout/view.ts';
import { expiryOf, type Identity } from '../rotation.ts';
import type { Report } from '../status.ts';

interface Findings {
  view: GatewayView;
  ground: Ground;
  config: GatewayConfig;
  identity: Identity | undefined;
  /** Why a child could not be had. */
  trouble: Trouble | undefined;
  certificateRefusal: Trouble | undefined;
}

function servingTrouble({ configError, missingRequiredPlugins }: Fleet): Trouble | undefined {
  if (configError !== undefined)
    return waiting('ConfigNotLoaded', `A replica keeps its earlier config. ${configError}`);
  if (missingRequiredPlugins.length === 0) return undefined;
  const message = `No call is served until these required Plugins are in the chain: ${missingRequiredPlugins.join(', ')}.`;
  return waiting('RequiredPluginMissing', message);
}

function identityTrouble(
  cluster: Cluster,
  { ground, identity, certificateRefusal }: Findings,
): Trouble | undefined {
  if (!cluster.hasCertManager) return NO_CERT_MANAGER;
  const { namespace } = ground.gateway;
  const name = clientCertificateName(ground.gateway);
  const pending =
    certificateRefusal ?? certificateTrouble(cluster.store(CERTIFICATE).get({ namespace, name }), name);
  if (pending !== undefined) return pending;

  if (identity === undefined) {
    return waiting(
      'CaUnknown',
      'The issuer has not handed out its CA. If it never does, set certificates.caFrom.',
    );
  }
  if (identity.trusted.length === 1 && ground.replicasTrustThem) return undefined;
  return waiting('Rotating', 'The replicas and the workloads are taking up new certificates.');
}

function httpsExpiryOf({ gateway: { spec, secret } }: GatewayConfig): Date | undefined {
  const cert = spec.tls && secret.values[secretValueKey(spec.tls.certFrom.secretKeyRef)];
  return cert === undefined ? undefined : expiryOf({ cert });
}

export function gatewayReport(cluster: Cluster, findings: Findings): Report {
  const { view, ground, config, identity } = findings;
  const { fleet } = view;
  const { gateway, database } = ground;
  const standing = view.standings.get(config.gateway.id);
  const deployment = cluster
    .store(DEPLOYMENT)
    .get({ namespace: gateway.namespace, name: gatewayName(gateway) });

  const upstreams = fleet.upstreams;
  const warnings = [
    ...(standing?.fields.warnings ?? []),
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
    enforcedGeneration: standing?.fields.enforcedGeneration,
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

  const outcome = gravest(
    standing?.compileTrouble,
    findings.trouble,
    rolloutTrouble(deployment, cluster.childrenOf(gateway, POD)),
    servingTrouble(fleet),
    standing?.loadTrouble,
  );
  return { outcome, fields, asides: { CertificatesReady: gravest(identityTrouble(cluster, findings)) } };
}
