import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import { gatewaySpec, type GatewaySpec } from '../../api/gateway.ts';
import { resourceId } from '../../api/resource.ts';
import { GATEWAY_SLOT, slotOf } from '../../api/shards.ts';
import { SERVICE_ACCOUNT, type KubeObject } from '../../kube/objects.ts';
import { gatewayCertificates } from '../children/certificates.ts';
import { exposure } from '../children/exposure.ts';
import { gatewayAccess, gatewayChildren, gatewayPod } from '../children/gateway.ts';
import { identitySecret } from '../children/identity.ts';
import type { Child, Parent } from '../children/meta.ts';
import { gatewayName } from '../children/names.ts';
import { hasFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { earliestRequeueMs, mostSevere, type NotReady } from '../outcome.ts';
import { adminDatabase } from '../rollout/admin-database.ts';
import { OwnPods, podPlanOf } from '../rollout/own-pods.ts';
import type { Publication } from '../rollout/publish.ts';
import { restoreWarnings } from '../rollout/restore.ts';
import { rolloutStateOf, type Obstacles } from '../rollout/rollout-state.ts';
import { GatewayTracker } from '../rollout/tracker.ts';
import { affectedBy, type ActiveGateway, type GatewayView } from '../rollout/view.ts';
import { withPresentFields, type Report } from '../status.ts';
import { blockMembers, type Context } from './context.ts';
import { beginPass, wantedGateway, type Pass } from './gateway-pass.ts';
import { gatewayReport } from './gateway-report.ts';
import { advanceState, awaitingPods, needsAnotherPass, withUnprovenPods } from './gateway-state.ts';

/** Once a Gateway is gone, deletes the Secrets that the garbage collector leaves. */
export async function forgetGateway(id: string, { trackers, children }: Context): Promise<void> {
  const failure = await trackers.get(id)?.store.discard(children);
  // A refusal has no status to be shown in, and leaves nothing worse than unused Secrets.
  if (failure?.state === 'waiting') throw new Error(failure.message);
  trackers.delete(id);
}

async function trackerFor({ kind, namespace, name, uid }: Parent, context: Context): Promise<GatewayTracker> {
  const gateway = { kind, namespace, name, uid };
  const id = resourceId(gateway);
  const known = context.trackers.get(id);
  if (known !== undefined && known.gateway.uid === uid) return known;

  await forgetGateway(id, context);
  const tracker = new GatewayTracker(context.cluster, gateway);
  context.trackers.set(id, tracker);
  context.probeSoon(gateway);
  return tracker;
}

async function publish({ context, tracker, persisted }: Pass, config: GatewayConfig): Promise<Publication> {
  const { children } = context;
  // A first config waits for the key that its versions are made with. A later one may hold a revocation.
  const noKey = await tracker.store.saveKey(children, persisted.key);
  const publication = await tracker.publisher.publish(children, config, noKey);
  const { revision, unpublished, failures } = publication;

  const hasIdentity = revision !== undefined && !unpublished.has(GATEWAY_SLOT);
  if (hasIdentity && tracker.notePublished(revision, persisted.identity)) context.probeSoon(tracker.gateway);
  return { ...publication, failures: noKey ? [noKey, ...failures] : failures };
}

interface PodsResult {
  /** The objects that must not be pruned. */
  objects: Child[];
  notReady: NotReady | undefined;
  /** The Deployment, or something that it needs, could not be written. */
  isRefused: boolean;
  replicas: number | undefined;
}

/** Applies the Gateway's pods, and what they need and are reached by. */
async function runPods(pass: Pass, inForce: GatewaySpec): Promise<PodsResult> {
  const { cluster, children, settings } = pass.context;
  const { gateway, persisted } = pass;
  const { spec: written = inForce, secretValues = {} } = wantedGateway(pass)?.snapshot ?? {};
  const secrets = { values: secretValues, hashKey: persisted.key };
  const version = { gateway, spec: gatewaySpec.parse(written), secrets, settings };
  // Config still flows to a paused Gateway, so that keys can be revoked.
  const apply = async (objects: Child[]): Promise<NotReady | undefined> =>
    gateway.paused ? undefined : children.applyAll(objects);

  const access = gatewayAccess(gateway);
  const noAccess = await apply(access);
  const account = cluster.store(SERVICE_ACCOUNT).get({ ...gateway, name: gatewayName(gateway) });
  const running = gatewayChildren(version, account?.metadata.uid ?? '');
  const notRunning = noAccess ?? (await apply(running));
  const exposed = exposure(gateway, inForce);
  const notExposed = await apply(exposed);

  const paused = gateway.paused ? new OwnPods(cluster, gateway).checkPaused(gatewayPod(version)) : undefined;
  return {
    objects: [...access, ...running, ...exposed],
    notReady: notRunning ?? notExposed ?? paused,
    isRefused: notRunning !== undefined,
    replicas: version.spec.replicas,
  };
}

async function activeGatewayOf(
  pass: Pass,
  spec: GatewaySpec,
  publication: Publication,
): Promise<ActiveGateway> {
  const { context, tracker, persisted, fleet, compiled, gateway } = pass;
  const { current, fallback } = compiled.outcomes.get(resourceId(gateway)) ?? {};
  const caFrom = spec.certificates?.caFrom;
  return {
    gateway: tracker.gateway,
    spec,
    hashKey: persisted.key,
    database: await adminDatabase(context.cluster, tracker, spec),
    namedCa: caFrom && (fallback ?? current)?.snapshot.secretValues[secretValueKey(caFrom.secretKeyRef)],
    trustedCas: persisted.identity?.trusted,
    replicasTrustThem: tracker.isIdentityLoaded(fleet) && !publication.unpublished.has(GATEWAY_SLOT),
  };
}

function shareView(pass: Pass, obstaclesOf: (id: string) => Obstacles, active?: ActiveGateway): GatewayView {
  const { context, tracker, gateway, members, fleet, compiled } = pass;
  const uids = new Map([gateway, ...members].map((resource) => [resourceId(resource), resource.uid]));
  const rollouts = new Map(
    [...compiled.outcomes].map(([id, outcome]) => {
      const lastGood = tracker.store.state?.histories.get(id)?.lastGood;
      return [id, { ...rolloutStateOf(outcome, fleet, obstaclesOf(id), lastGood), uid: uids.get(id) }];
    }),
  );
  const view = { active, fleet, rollouts };

  // A member with a finalizer and no version in the config may be waiting for the replicas to unload it.
  const leaving = context.cluster
    .membersOf(gateway)
    .filter(hasFinalizer)
    .map((member) => resourceId(asResource(member)))
    .filter((id) => rollouts.get(id)?.wanted === undefined);
  const affected = affectedBy(view, tracker.view).filter((id) => id !== resourceId(gateway));
  tracker.view = view;
  tracker.blocked = undefined;
  for (const id of [...affected, ...leaving]) context.enqueue(id);
  return view;
}

export async function reconcileGateway(object: KubeObject, context: Context): Promise<Report | undefined> {
  // Its children have it as their owner, and go with it.
  if (isBeingDeleted(object)) return undefined;
  const { cluster, children } = context;
  const gateway = asResource(object);
  const gatewayId = resourceId(gateway);
  const tracker = await trackerFor(gateway, context);

  const pass = await beginPass(object, tracker, context);
  if ('state' in pass) {
    blockMembers(gateway, pass, context);
    return withPresentFields(object, pass);
  }
  const { inForce, outcomes } = pass.compiled;
  if (inForce === undefined) {
    const rollout = shareView(pass, () => ({})).rollouts.get(gatewayId);
    return { outcome: mostSevere(rollout?.notCompiled), fields: { ...rollout?.fields } };
  }

  // The config comes before the pods.
  const publication = await publish(pass, inForce.config);
  const pods = await runPods(pass, inForce.gatewaySpec);
  const active = await activeGatewayOf(pass, inForce.gatewaySpec, publication);

  // A version is stored as the last good one before any status calls it Ready.
  const behind = awaitingPods(pass);
  const unproven = withUnprovenPods(pass, behind);
  if (pods.isRefused) unproven.add(gatewayId);
  const next = await advanceState(pass, { active, publication, unproven });
  const { notStored, others } = await tracker.store.saveHistories(children, next);
  const identity = next.identity ? [identitySecret(gateway, next.identity)] : [];
  const noIdentity = await children.applyAll(identity);
  if (needsAnotherPass(next, pass)) context.enqueue(gatewayId);

  const obstaclesOf = (id: string): Obstacles => {
    const version = outcomes.get(id)?.current?.version;
    return {
      withheld: version === undefined ? undefined : pass.whyWithheld(version),
      unpublished: publication.unpublished.get(slotOf(id)),
      awaitsPods: behind.has(id),
      notStored: notStored.get(id),
    };
  };
  const view = shareView(pass, obstaclesOf, active);
  for (const message of pass.fleet.pinWarnings)
    context.events.record(object, { type: 'Warning', reason: 'ToolsChanged', message });
  for (const message of pass.fleet.definitionWarnings)
    context.events.record(object, { type: 'Warning', reason: 'ToolsHeld', message });

  // Last, so that a cert-manager whose webhook is down holds up nothing else.
  const certificates = gatewayCertificates(gateway, active.spec.certificates);
  const lastGoodPods = podPlanOf(gateway, next.histories.get(gatewayId)?.lastGood, pass.podSettings);
  const own = new OwnPods(cluster, gateway);
  const notMended = gateway.paused ? undefined : await children.applyAll(own.dataUsedFrom(lastGoodPods));
  const inUse = own.dataInUse(lastGoodPods);
  const wanted = [publication.objects, pass.newShards, pods.objects, inUse, tracker.store.objects, identity];
  const notPruned = await children.prune(gateway, [...wanted.flat(), ...certificates]);
  const certificateRefusal = cluster.hasCertManager ? await children.applyAll(certificates) : undefined;

  const report = gatewayReport(cluster, {
    view,
    active,
    config: inForce.config,
    replicas: pods.replicas,
    revision: publication.revision,
    identity: pass.persisted.identity,
    failures: [...publication.failures, pods.notReady, ...others, noIdentity, notMended, notPruned],
    certificateRefusal,
    warnings: restoreWarnings(next, object),
  });
  // A member's write that was refused is made again by this reconciler, even while the Gateway is Ready.
  const ofMembers = [...view.rollouts.values()].flatMap(({ notLoaded }) => notLoaded ?? []);
  return { ...report, requeueAfterMs: earliestRequeueMs([...ofMembers, ...notStored.values()]) };
}
