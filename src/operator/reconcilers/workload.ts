import type { Workload } from '../../api/fields/workload.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { SIDECAR_HEALTH_PORT } from '../../manifests/ports.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { sidecarStatus } from '../../api/sidecar-status.ts';
import { CERTIFICATE, type KubeObject } from '../../kube/objects.ts';
import { addressOf, checkCertificate, currentPods, isTrue, NO_CERT_MANAGER } from '../child-health.ts';
import { workloadCertificate } from '../children/certificates.ts';
import { identityIn, identityName, identitySecret } from '../children/identity.ts';
import type { Parent } from '../children/meta.ts';
import { workloadChildren, workloadPod } from '../children/workload.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import { fetchPodStatus } from '../pod-status.ts';
import { issuedLeaf } from '../rollout/identity.ts';
import { OwnPods, podPlanOf } from '../rollout/own-pods.ts';
import type { RolloutState } from '../rollout/rollout-state.ts';
import type { ActiveGateway } from '../rollout/view.ts';
import { caId, expiryOf, leafToPresent, type Identity } from '../rotation.ts';
import type { Context } from './context.ts';

/** No watch tells us what a sidecar finds. */
const SIDECAR_POLL_MS = 3000;

export interface WantedWorkload {
  plugin: Resource & Parent;
  spec: PluginSpec;
  workload: Workload;
  secretValues: Readonly<Record<string, string>>;
  awaitsPods: RolloutState['awaitsPods'];
}

export interface WorkloadState {
  notReady: NotReady | undefined;
  certificateExpiry?: string | undefined;
}

/** The identity to mount now, or undefined until both sides have a certificate. */
async function identityFor(
  plugin: Parent,
  certificateName: string,
  active: ActiveGateway,
  { cluster }: Context,
): Promise<Identity | undefined> {
  const { gateway, namedCa, trustedCas, replicasTrustThem } = active;
  const held = identityIn(
    await cluster.secrets.data({ namespace: plugin.namespace, name: identityName(plugin) }),
  );
  const issued = (await issuedLeaf(cluster, gateway, certificateName, namedCa)) ?? held?.leaf;
  if (issued === undefined || trustedCas === undefined) return held;

  const gatewayTrustsIt = replicasTrustThem && trustedCas.map(caId).includes(caId(issued.ca));
  return { leaf: leafToPresent(held?.leaf, issued, gatewayTrustsIt, new Date()), trusted: trustedCas };
}

/** Asks the sidecar of a pod that runs but is not ready why that is. */
async function checkSidecar(pods: readonly KubeObject[]): Promise<NotReady | undefined> {
  const unready = pods.find((pod) => addressOf(pod) !== undefined && !isTrue(pod, 'Ready'));
  const address = unready && addressOf(unready);
  if (address === undefined) return undefined;

  const problem = (await fetchPodStatus(address, SIDECAR_HEALTH_PORT, sidecarStatus))?.problem;
  if (problem === undefined) return waiting('PodsStarting', 'Its pods are starting.', SIDECAR_POLL_MS);
  const notReady = problem.reason === 'PlainTextExposed' ? stalled : waiting;
  return notReady(problem.reason, problem.message, SIDECAR_POLL_MS);
}

async function checkPods(workload: Workload, own: OwnPods): Promise<NotReady | undefined> {
  const notReady = own.check(workload.replicas);
  const isVague = notReady?.reason === 'PodsStarting' || notReady?.reason === 'PodsNotReady';
  if (!isVague || own.deployment === undefined || workload.tls === 'native') return notReady;

  const closer = await checkSidecar(currentPods(own.deployment, own.pods));
  // Past the Deployment's deadline, the same cause needs a person.
  return closer && notReady.state === 'stalled' ? { ...closer, state: 'stalled' } : (closer ?? notReady);
}

/** Creates or updates a workload's certificate and pods. */
export async function runWorkload(
  wanted: WantedWorkload,
  active: ActiveGateway,
  context: Context,
): Promise<WorkloadState> {
  const { cluster, children, settings } = context;
  const { plugin, spec, workload, secretValues, awaitsPods } = wanted;
  const { gateway, hashKey } = active;

  const certificate = workloadCertificate(plugin, gateway, active.spec.certificates);
  const { metadata } = certificate.manifest;
  const notIssued = cluster.hasCertManager
    ? ((await children.apply(certificate)) ??
      checkCertificate(cluster.store(CERTIFICATE).get(metadata), metadata.name))
    : NO_CERT_MANAGER;

  const identity = await identityFor(plugin, metadata.name, active, context);
  if (identity === undefined) {
    const message = 'The Gateway has no certificate yet. See its CertificatesReady condition.';
    return { notReady: notIssued ?? waiting('CertificatePending', message) };
  }

  const secrets = { values: secretValues, hashKey };
  const version = { plugin, spec, workload, gateway, secrets, settings };
  const running = workloadChildren({ ...version, identity });
  // A paused workload keeps its pods as they are, and still gets its renewed leaf.
  const refusal = await children.applyAll(plugin.paused ? [identitySecret(plugin, identity)] : running);

  const own = new OwnPods(cluster, plugin);
  const plan = workloadPod(version);
  const lastGood = podPlanOf(plugin, awaitsPods?.lastGood, { gateway, hashKey, settings });
  const notMended = plugin.paused ? undefined : await children.applyAll(own.dataUsedFrom(lastGood));
  const inUse = own.dataInUse(lastGood);
  const notPruned = await children.prune(plugin, [certificate, ...running, ...inUse]);
  // The Gateway's reconciler records last good versions, and does not hear of each change to a workload's pods.
  if (awaitsPods && own.run(plan)) context.enqueue(resourceId(gateway));
  const paused = plugin.paused ? own.checkPaused(plan) : undefined;

  // A pending renewal does not affect Ready while the current certificate is in use.
  const cannotRenew = notIssued?.reason === 'CertificatePending' ? undefined : notIssued;
  return {
    notReady: refusal ?? notMended ?? notPruned ?? paused ?? (await checkPods(workload, own)) ?? cannotRenew,
    certificateExpiry: expiryOf(identity.leaf)?.toISOString(),
  };
}
