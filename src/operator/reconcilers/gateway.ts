import { isDeepStrictEqual } from 'node:util';
import { secretValueKey, type GatewayConfig } from '../../api/config.ts';
import type { GatewaySpec } from '../../api/gateway.ts';
import { isJsonObject } from '../../util/json.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { compile, type Compiled, type Outcome as CompileOutcome } from '../../compile/compile.ts';
import { nextHistories } from '../../compile/histories.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { kindMissing } from '../child-health.ts';
import { gatewayCertificates } from '../children/certificates.ts';
import { exposure } from '../children/exposure.ts';
import { gatewayChildren } from '../children/gateway.ts';
import { identitySecret, installationKeySecret } from '../children/identity.ts';
import { lastGoodSecrets } from '../children/last-good.ts';
import type { Child, Parent } from '../children/meta.ts';
import { workloadAddress } from '../children/workload-address.ts';
import { hasFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted, typeOf } from '../cluster/resources.ts';
import { gravest, type Trouble } from '../outcome.ts';
import { adminDatabase } from '../rollout/admin-database.ts';
import type { Fleet } from '../rollout/fleet.ts';
import { advanceIdentity, installationOf } from '../rollout/identity.ts';
import { gatherReferences } from '../rollout/inputs.ts';
import { recall, type Memory } from '../rollout/memory.ts';
import { publishingSteps } from '../rollout/publish.ts';
import { GatewaySession } from '../rollout/session.ts';
import { standingOf } from '../rollout/standing.ts';
import { affectedBy, type GatewayView, type Ground } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import type { Context } from './context.ts';
import { gatewayReport } from './gateway-report.ts';

/** What one pass over a Gateway has gathered. */
interface Pass {
  context: Context;
  session: GatewaySession;
  gateway: Resource & Parent;
  members: (Resource & Parent)[];
  memory: Memory;
  fleet: Fleet;
  compiled: Compiled;
}

function sessionFor(gateway: Parent, context: Context): GatewaySession {
  const id = resourceId(gateway);
  const known = context.sessions.get(id);
  if (known !== undefined && known.gateway.uid === gateway.uid) return known;

  const { kind, namespace, name, uid } = gateway;
  const session = new GatewaySession(context.cluster, { kind, namespace, name, uid });
  context.sessions.set(id, session);
  context.probeSoon(gateway);
  return session;
}

async function compileAll(
  gateway: Resource & Parent,
  session: GatewaySession,
  memory: Memory,
  context: Context,
): Promise<Pass | Trouble> {
  const { cluster } = context;
  const fleet = await session.probe.fleet();
  // A kind that cannot be listed looks empty, and publishing that would take every guardrail away.
  const unknown = (['Plugin', 'Tenant'] as const).find((kind) => cluster.store(kind).missing);
  if (unknown !== undefined) return kindMissing(typeOf(unknown));

  const members = cluster
    .membersOf(gateway)
    .filter((member) => !isBeingDeleted(member))
    .map(asResource);
  session.beginPass([gateway, ...members]);
  const compiled = compile({
    target: 'cluster',
    gateway,
    members,
    ...(await gatherReferences(cluster, session, memory, [gateway, ...members])),
    histories: memory.histories,
    installation: installationOf(memory),
    now: new Date(),
    memo: session.memo,
    workloadAddress,
    canAnswer: (version) => fleet.canReach(version),
  });
  return { context, session, gateway, members, memory, fleet, compiled };
}

function memorySecrets(
  { gateway, objectMemo }: GatewaySession,
  { key, identity, histories }: Memory,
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

async function groundFor(pass: Pass, spec: GatewaySpec): Promise<Ground> {
  const { context, session, memory, fleet } = pass;
  const caFrom = spec.certificates?.caFrom;
  return {
    gateway: session.gateway,
    spec,
    hashKey: memory.key,
    database: await adminDatabase(context.cluster, session, spec),
    namedCa: caFrom && secretValuesOf(pass)[secretValueKey(caFrom.secretKeyRef)],
    trustedCas: memory.identity?.trusted,
    replicasTrustThem: session.isIdentityLoaded(fleet),
  };
}

/** Makes what has loaded the last good, and moves the certificates on. */
async function learn(pass: Pass, ground: Ground, wasRefused: boolean): Promise<Memory> {
  const { context, session, gateway, memory, fleet, compiled } = pass;
  const histories = nextHistories(compiled.outcomes, memory.histories, {
    isGood: ({ resource }, version) => fleet.enforces(version) && !(resource === gateway && wasRefused),
    failures: fleet.failures,
  });
  const workloads = [...compiled.outcomes.values()].filter(({ current, fallback }) =>
    [current, fallback].some((each) => isJsonObject(each?.snapshot.spec) && 'workload' in each.snapshot.spec),
  );
  const identity = await advanceIdentity(context.cluster, session, {
    held: memory.identity,
    heldIsLoaded: ground.replicasTrustThem,
    namedCa: ground.namedCa,
    workloads: workloads.map(({ resource }) => resource),
  });
  return { key: memory.key, identity, histories };
}

/**
 * A version that has just become the last good one is in the config already, so that alone needs no pass. But it
 * may have given up a key, a Secret or room that a resource outside the config is waiting for.
 */
function callsForPass(learnt: Memory, { memory, compiled }: Pass): boolean {
  if (isDeepStrictEqual(learnt, memory)) return false;
  const isUnsettled = ([id, { current }]: [string, CompileOutcome]): boolean =>
    current === undefined || learnt.histories.get(id)?.rejected !== undefined;
  return (
    !isDeepStrictEqual(learnt.identity, memory.identity) || compiled.outcomes.entries().some(isUnsettled)
  );
}

async function rollOut(
  pass: Pass,
  config: GatewayConfig,
  spec: GatewaySpec,
): Promise<{ ground: Ground; trouble?: Trouble }> {
  const { context, session, gateway, memory } = pass;
  const { cluster, children, settings } = context;

  // The config comes before the pods, and after the key that its versions are made with.
  const published = [
    installationKeySecret(gateway, memory.key),
    ...(await publishingSteps(cluster, session, config)),
  ];
  const publishTrouble = await children.applyAll(published);
  if (!publishTrouble && session.notePublished(config.revision, memory.identity)) context.probeSoon(gateway);

  const running = gatewayChildren(
    gateway,
    spec,
    { values: secretValuesOf(pass), hashKey: memory.key },
    settings,
  );
  const exposed = exposure(gateway, spec);
  // Config still flows to a paused Gateway, so that keys can be revoked.
  const runTrouble = gateway.paused ? undefined : await children.applyAll(running);
  const exposureTrouble = gateway.paused ? undefined : await children.applyAll(exposed);

  // A version is stored as the last good one before any status calls it Ready.
  const ground = await groundFor(pass, spec);
  const learnt = await learn(pass, ground, runTrouble !== undefined);
  const remembered = memorySecrets(session, learnt);
  const memoryTrouble = await children.applyAll(remembered);
  session.memory = learnt;
  if (callsForPass(learnt, pass)) context.wake(resourceId(gateway));

  const certificates = gatewayCertificates(gateway, spec.certificates);
  if (!publishTrouble)
    await children.prune(gateway, [...published, ...running, ...exposed, ...remembered, ...certificates]);
  return { ground, trouble: publishTrouble ?? runTrouble ?? memoryTrouble ?? exposureTrouble };
}

function shareView(
  { context, session, gateway, members, fleet, compiled }: Pass,
  ground?: Ground,
): GatewayView {
  const uids = new Map([gateway, ...members].map((resource) => [resourceId(resource), resource.uid]));
  const standings = new Map(
    [...compiled.outcomes].map(([id, outcome]) => [id, { ...standingOf(outcome, fleet), uid: uids.get(id) }]),
  );
  const view = { ground, fleet, standings };

  // What has a finalizer and no version in the config may be waiting for the replicas to drop it.
  const leaving = context.cluster
    .membersOf(gateway)
    .filter(hasFinalizer)
    .map((member) => resourceId(asResource(member)))
    .filter((id) => standings.get(id)?.wanted === undefined);
  const affected = affectedBy(view, session.view).filter((id) => id !== resourceId(gateway));
  session.view = view;
  for (const id of [...affected, ...leaving]) context.wake(id);
  return view;
}

export async function reconcileGateway(object: KubeObject, context: Context): Promise<Report | undefined> {
  // Its children have it as their owner, and go with it.
  if (isBeingDeleted(object)) return undefined;
  const gateway = asResource(object);
  const session = sessionFor(gateway, context);

  const recalled = session.memory ?? (await recall(context.cluster, gateway));
  if ('state' in recalled) return { outcome: recalled, fields: {} };
  const memory = session.withRetries(recalled);
  session.memory = memory;

  const pass = await compileAll(gateway, session, memory, context);
  if ('state' in pass) return { outcome: pass, fields: {} };
  const { inForce } = pass.compiled;
  if (inForce === undefined) {
    const standing = shareView(pass).standings.get(resourceId(gateway));
    return { outcome: gravest(standing?.compileTrouble), fields: { ...standing?.fields } };
  }

  const { ground, trouble } = await rollOut(pass, inForce.config, inForce.gatewaySpec);
  const view = shareView(pass, ground);
  for (const message of pass.fleet.pinWarnings) {
    context.events.record(object, { type: 'Warning', reason: 'ToolsChanged', message });
  }

  // Last, so that a cert-manager whose webhook is down holds up nothing else.
  const certificates = context.cluster.hasCertManager
    ? gatewayCertificates(gateway, ground.spec.certificates)
    : [];
  const certificateRefusal = await context.children.applyAll(certificates);
  return gatewayReport(context.cluster, {
    view,
    ground,
    config: inForce.config,
    identity: memory.identity,
    trouble,
    certificateRefusal,
  });
}
