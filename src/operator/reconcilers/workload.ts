import type { Workload } from '../../api/fields/workload.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { SIDECAR_HEALTH_PORT } from '../../manifests/ports.ts';
import type { Resource } from '../../api/resource.ts';
import { sidecarStatus } from '../../api/sidecar-status.ts';
import { CERTIFICATE, DEPLOYMENT, POD, type KubeObject } from '../../kube/objects.ts';
import {
  addressOf,
  certificateTrouble,
  currentPods,
  isTrue,
  NO_CERT_MANAGER,
  replacedPodTrouble,
  rolloutTrouble,
} from '../child-health.ts';
import { workloadCertificate } from '../children/certificates.ts';
import { identityIn, identityName, identitySecret } from '../children/identity.ts';
import type { Parent } from '../children/meta.ts';
import { workloadName } from '../children/names.ts';
import { workloadChildren } from '../children/workload.ts';
import { stalled, waiting, type Trouble } from '../outcome.ts';
import { fetchPodStatus } from '../pod-status.ts';
import { issuedLeaf } from '../rollout/identity.ts';
import type { Ground } from '../rollout/view.ts';
import { caId, expiryOf, leafToPresent, type Identity } from '../rotation.ts';
import type { Context } from './context.ts';

/** No watch tells us what a sidecar finds. */
const SIDECAR_POLL_MS = 3000;

export interface WantedWorkload {
  plugin: Resource & Parent;
  spec: PluginSpec;
  workload: Workload;
  secretValues: Readonly<Record<string, string>>;
}

export interface WorkloadState {
  trouble: Trouble | undefined;
  certificateExpiry?: string | undefined;
}

/** The identity to mount now, or undefined until both sides have a certificate. */
async function identityFor(
  plugin: Parent,
  certificateName: string,
  ground: Ground,
  { cluster }: Context,
): Promise<Identity | undefined> {
  const { gateway, namedCa, trustedCas, replicasTrustThem } = ground;
  const held = identityIn(
    await cluster.secrets.data({ namespace: plugin.namespace, name: identityName(plugin) }),
  );
  const issued = (await issuedLeaf(cluster, gateway, certificateName, namedCa)) ?? held?.leaf;
  if (issued === undefined || trustedCas === undefined) return held;

  const gatewayTrustsIt = replicasTrustThem && trustedCas.map(caId).includes(caId(issued.ca));
  return { leaf: leafToPresent(held?.leaf, issued, gatewayTrustsIt, new Date()), trusted: trustedCas };
}

/** Asks the sidecar of a pod that runs but is not ready why that is. */
async function sidecarTrouble(pods: readonly KubeObject[]): Promise<Trouble | undefined> {
  const unready = pods.find((pod) => addressOf(pod) !== undefined && !isTrue(pod, 'Ready'));
  const address = unready && addressOf(unready);
  if (address === undefined) return undefined;

  const problem = (await fetchPodStatus(address, SIDECAR_HEALTH_PORT, sidecarStatus))?.problem;
  if (problem === undefined) return waiting('PodsStarting', 'Its pods are starting.', SIDECAR_POLL_MS);
  const trouble = problem.reason === 'PlainTextExposed' ? stalled : waiting;
  return trouble(problem.reason, problem.message, SIDECAR_POLL_MS);
}

async function podsTrouble(
  { plugin, workload }: WantedWorkload,
  { cluster }: Context,
): Promise<Trouble | undefined> {
  const deployment = cluster
    .store(DEPLOYMENT)
    .get({ namespace: plugin.namespace, name: workloadName(plugin) });
  const pods = cluster
    .childrenOf(plugin, POD)
    .filter(({ metadata }) => metadata.namespace === plugin.namespace);
  const trouble = rolloutTrouble(deployment, pods);
  if (trouble === undefined) return deployment && replacedPodTrouble(deployment, pods);
  const isVague = trouble.reason === 'PodsStarting' || trouble.reason === 'PodsNotReady';
  if (!isVague || deployment === undefined || workload.tls === 'native') return trouble;

  const closer = await sidecarTrouble(currentPods(deployment, pods));
  // Past the Deployment's deadline, the same cause needs a person.
  return closer && trouble.state === 'stalled' ? { ...closer, state: 'stalled' } : (closer ?? trouble);
}

/** Brings about a workload's certificate and pods. */
export async function runWorkload(
  wanted: WantedWorkload,
  ground: Ground,
  context: Context,
): Promise<WorkloadState> {
  const { cluster, children, settings } = context;
  const { plugin, spec, workload, secretValues } = wanted;
  const { gateway, hashKey } = ground;

  const certificate = workloadCertificate(plugin, gateway, ground.spec.certificates);
  const { metadata } = certificate.manifest;
  const notIssued = cluster.hasCertManager
    ? ((await children.apply(certificate)) ??
      certificateTrouble(cluster.store(CERTIFICATE).get(metadata), metadata.name))
    : NO_CERT_MANAGER;

  const identity = await identityFor(plugin, metadata.name, ground, context);
  if (identity === undefined) {
    const message = 'The Gateway has no certificate yet. See its CertificatesReady condition.';
    return { trouble: notIssued ?? waiting('CertificatePending', message) };
  }

  const secrets = { values: secretValues, hashKey };
  const running = workloadChildren({ plugin, spec, workload, gateway, identity, secrets, settings });
  // A paused workload keeps its pods as they are, and still gets its renewed leaf.
  const refusal = await children.applyAll(plugin.paused ? [identitySecret(plugin, identity)] : running);
  if (refusal === undefined) await children.prune(plugin, [certificate, ...running]);

  // A leaf that is being renewed is no trouble while the present one serves.
  const cannotRenew = notIssued?.reason === 'CertificatePending' ? undefined : notIssued;
  return {
    trouble: refusal ?? (await podsTrouble(wanted, context)) ?? cannotRenew,
    certificateExpiry: expiryOf(identity.leaf)?.toISOString(),
  };
}
