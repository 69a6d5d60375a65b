import { isDeepStrictEqual } from 'node:util';
import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { compile, type Compiled, type CompileOutcome } from '../../compile/compile.ts';
import { nextHistories } from '../../compile/histories.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { isJsonObject } from '../../util/json.ts';
import { gatewayCertificates } from '../children/certificates.ts';
import { exposure } from '../children/exposure.ts';
import { gatewayChildren } from '../children/gateway.ts';
import { identitySecret, installationKeySecret } from '../children/identity.ts';
import { lastGoodSecrets } from '../children/last-good.ts';
import type { Child, Parent } from '../children/meta.ts';
import { workloadAddress } from '../children/workload-address.ts';
import { hasFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted, kindMissing, typeOf } from '../cluster/resources.ts';
import { mostSevere, type NotReady } from '../outcome.ts';
import { adminDatabase } from '../rollout/admin-database.ts';
import type { Fleet } from '../rollout/fleet.ts';
import { advanceIdentity, installationOf } from '../rollout/identity.ts';
import { gatherReferences } from '../rollout/inputs.ts';
import { loadPersistedState, type PersistedState } from '../rollout/persisted-state.ts';
import { publishingSteps } from '../rollout/publish.ts';
import { rolloutStateOf } from '../rollout/rollout-state.ts';
import { GatewayTracker } from '../rollout/tracker.ts';
import { affectedBy, type ActiveGateway, type GatewayView } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import type { Context } from './context.ts';
import { gatewayReport } from './gateway-report.ts';

/** What one pass over a Gateway has gathered. */
interface Pass {
  context: Context;
  tracker: GatewayTracker;
  gateway: Resource & Parent;
  members: (Resource & Parent)[];
  persisted: PersistedState;
  fleet: Fleet;
  compiled: Compiled;
}

function trackerFor(gateway: Parent, context: Context): GatewayTracker {
  const id = resourceId(gateway);
  const known = context.trackers.get(id);
  if (known !== undefined && known.gateway.uid === gateway.uid) return known;

  const { kind, namespace, name, uid } = gateway;
  const tracker = new GatewayTracker(context.cluster, { kind, namespace, name, uid });
  context.trackers.set(id, tracker);
  context.probeSoon(gateway);
  return tracker;
}

async function compileAll(
  gateway: Resource & Parent,
  tracker: GatewayTracker,
  persisted: PersistedState,
  context: Context,
): Promise<Pass | NotReady> {
  const { cluster } = context;
  const fleet = await tracker.probe.fleet();
  // A kind that cannot be listed looks empty, and publishing that would take every guardrail away.
  const unknown = (['Plugin', 'Tenant'] as const).find((kind) => cluster.store(kind).missing);
  if (unknown !== undefined) return kindMissing(typeOf(unknown));

  const members = cluster
    .membersOf(gateway)
    .filter((member) => !isBeingDeleted(member))
    .map(asResource);
  tracker.beginPass([gateway, ...members]);
  const compiled = compile({
    target: 'cluster',
    gateway,
    members,
    ...(await gatherReferences(cluster, tracker, persisted, [gateway, ...members])),
    histories: persisted.histories,
    installation: installationOf(persisted),
    now: new Date(),
    memo: tracker.memo,
    workloadAddress,
    canAnswer: (version) => fleet.canReach(version),
  });
  return { context, tracker, gateway, members, persisted, fleet, compiled };
}

function stateSecrets(
  { gateway, objectMemo }: GatewayTracker,
  { key, identity, histories }: PersistedState,
): Child[] {
  return [
    installationKeySecret(gateway, key),
    ...(identity ? [identitySecret(gateway, identity)] : []),
    ...lastGoodSecrets(gateway, histories, objectMemo),
  ];
}

function secretValuesOf({ compiled, gateway }: Pass): Readonly<Record<string, string>> {
  const outcome = compiled.outcomes.get(resourceId(gateway));
  return (outcome?.current ?? outcome?.fallback)?.snapshot.secretValues ?? {};
}

async function activeGatewayOf(pass: Pass, spec: GatewaySpec): Promise<ActiveGateway> {
  const { context, tracker, persisted, fleet } = pass;
  const caFrom = spec.certificates?.caFrom;
  return {
    gateway: tracker.gateway,
    spec,
    hashKey: persisted.key,
    database: await adminDatabase(context.cluster, tracker, spec),
    namedCa: caFrom && secretValuesOf(pass)[secretValueKey(caFrom.secretKeyRef)],
    trustedCas: persisted.identity?.trusted,
    replicasTrustThem: tracker.isIdentityLoaded(fleet),
  };
}

/** Records each version that has loaded as the last good one, and advances certificate rotation by a step. */
async function advanceState(pass: Pass, active: ActiveGateway, wasRefused: boolean): Promise<PersistedState> {
  const { context, tracker, gateway, persisted, fleet, compiled } = pass;
  const histories = nextHistories(compiled.outcomes, persisted.histories, {
    isGood: ({ resource }, version) => fleet.enforces(version) && !(resource === gateway && wasRefused),
    failures: fleet.failures,
  });
  const workloads = [...compiled.outcomes.values()].filter(({ current, fallback }) =>
    [current, fallback].some((each) => isJsonObject(each?.snapshot.spec) && 'workload' in each.snapshot.spec),
  );
  const identity = await advanceIdentity(context.cluster, tracker, {
    held: persisted.identity,
    heldIsLoaded: active.replicasTrustThem,
    namedCa: active.namedCa,
    workloads: workloads.map(({ resource }) => resource),
  });
  return { key: persisted.key, identity, histories };
}

/**
 * A version that has just become the last good one is in the config already, so that alone needs no pass. But it
 * may have released an API key, a Secret or room that a resource outside the config is waiting for.
 */
function needsAnotherPass(next: PersistedState, { persisted, compiled }: Pass): boolean {
  if (isDeepStrictEqual(next, persisted)) return false;
  const isUnsettled = ([id, { current }]: [string, CompileOutcome]): boolean =>
    current === undefined || next.histories.get(id)?.rejected !== undefined;
  return (
    !isDeepStrictEqual(next.identity, persisted.identity) || compiled.outcomes.entries().some(isUnsettled)
  );
}

async function rollOut(
  pass: Pass,
  config: GatewayConfig,
  spec: GatewaySpec,
): Promise<{ active: ActiveGateway; notReady?: NotReady }> {
  const { context, tracker, gateway, persisted } = pass;
  const { cluster, children, settings } = context;

  // The config comes before the pods, and after the key that its versions are made with.
  const published = [
    installationKeySecret(gateway, persisted.key),
    ...(await publishingSteps(cluster, tracker, config)),
  ];
  const notPublished = await children.applyAll(published);
  if (!notPublished && tracker.notePublished(config.revision, persisted.identity)) context.probeSoon(gateway);

  const running = gatewayChildren(
    gateway,
    spec,
    { values: secretValuesOf(pass), hashKey: persisted.key },
    settings,
  );
  const exposed = exposure(gateway, spec);
  // Config still flows to a paused Gateway, so that keys can be revoked.
  const notRunning = gateway.paused ? undefined : await children.applyAll(running);
  const notExposed = gateway.paused ? undefined : await children.applyAll(exposed);

  // A version is stored as the last good one before any status calls it Ready.
  const active = await activeGatewayOf(pass, spec);
  const next = await advanceState(pass, active, notRunning !== undefined);
  const secrets = stateSecrets(tracker, next);
  const notStored = await children.applyAll(secrets);
  tracker.persisted = next;
  if (needsAnotherPass(next, pass)) context.enqueue(resourceId(gateway));

  const certificates = gatewayCertificates(gateway, spec.certificates);
  if (!notPublished)
    await children.prune(gateway, [...published, ...running, ...exposed, ...secrets, ...certificates]);
  return { active, notReady: notPublished ?? notRunning ?? notStored ?? notExposed };
}

function shareView(
  { context, tracker, gateway, members, fleet, compiled }: Pass,
  active?: ActiveGateway,
): GatewayView {
  const uids = new Map([gateway, ...members].map((resource) => [resourceId(resource), resource.uid]));
  const rollouts = new Map(
    [...compiled.outcomes].map(([id, outcome]) => [
      id,
      { ...rolloutStateOf(outcome, fleet), uid: uids.get(id) },
    ]),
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
  for (const id of [...affected, ...leaving]) context.enqueue(id);
  return view;
}

export async function reconcileGateway(object: KubeObject, context: Context): Promise<Report | undefined> {
  // Its children have it as their owner, and go with it.
  if (isBeingDeleted(object)) return undefined;
  const gateway = asResource(object);
  const tracker = trackerFor(gateway, context);

  const stored = tracker.persisted ?? (await loadPersistedState(context.cluster, gateway));
  if ('state' in stored) return { outcome: stored, fields: {} };
  const persisted = tracker.withoutRetriedRejections(stored);
  tracker.persisted = persisted;

  const pass = await compileAll(gateway, tracker, persisted, context);
  if ('state' in pass) return { outcome: pass, fields: {} };
  const { inForce } = pass.compiled;
  if (inForce === undefined) {
    const rollout = shareView(pass).rollouts.get(resourceId(gateway));
    return { outcome: mostSevere(rollout?.notCompiled), fields: { ...rollout?.fields } };
  }

  const { active, notReady } = await rollOut(pass, inForce.config, inForce.gatewaySpec);
  const view = shareView(pass, active);
  for (const message of pass.fleet.pinWarnings) {
    context.events.record(object, { type: 'Warning', reason: 'ToolsChanged', message });
  }

  // Last, so that a cert-manager whose webhook is down holds up nothing else.
  const certificates = context.cluster.hasCertManager
    ? gatewayCertificates(gateway, active.spec.certificates)
    : [];
  const certificateRefusal = await context.children.applyAll(certificates);
  return gatewayReport(context.cluster, {
    view,
    active,
    config: inForce.config,
    identity: persisted.identity,
    notReady,
    certificateRefusal,
  });
}
