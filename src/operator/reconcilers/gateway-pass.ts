import { resourceId, type Resource } from '../../api/resource.ts';
import { compile, type Compiled, type Published } from '../../compile/compile.ts';
import type { CompileInput } from '../../compile/scope.ts';
import type { KubeObject } from '../../kube/objects.ts';
import type { Child, Parent } from '../children/meta.ts';
import { templateHash, type PodPlan } from '../children/pod.ts';
import { workloadAddress } from '../children/workload-address.ts';
import { asResource, isBeingDeleted, kindMissing, typeOf } from '../cluster/resources.ts';
import type { NotReady } from '../outcome.ts';
import type { Fleet } from '../rollout/fleet.ts';
import { installationOf } from '../rollout/identity.ts';
import { gatherReferences } from '../rollout/inputs.ts';
import { podPlanOf, type PodSettings } from '../rollout/own-pods.ts';
import type { PersistedState } from '../rollout/persisted-state.ts';
import { awaitedPlugins, withoutArrivals } from '../rollout/restore.ts';
import type { GatewayTracker } from '../rollout/tracker.ts';
import type { Context } from './context.ts';

/** What one pass over a Gateway has gathered. */
export interface Pass {
  context: Context;
  tracker: GatewayTracker;
  gateway: Resource & Parent;
  members: (Resource & Parent)[];
  persisted: PersistedState;
  fleet: Fleet;
  compiled: Compiled;
  podSettings: PodSettings;
  /** Why a version that compiled is kept out of the config. */
  whyWithheld: (version: string) => NotReady | undefined;
  /** Shards that were made for newcomers, even if the config could not take those in. */
  newShards: Child[];
}

/** The version that the Gateway's pods are built from, even while it is withheld from the config. */
export function wantedGateway({
  compiled,
  gateway,
}: Pick<Pass, 'compiled' | 'gateway'>): Published | undefined {
  const outcome = compiled.outcomes.get(resourceId(gateway));
  return outcome?.current ?? outcome?.fallback;
}

export function wantedPods(pass: Pick<Pass, 'compiled' | 'gateway' | 'podSettings'>): PodPlan | undefined {
  return podPlanOf(pass.gateway, wantedGateway(pass)?.snapshot, pass.podSettings);
}

/** Compiles, and then again without each version that would keep the rest of the config from the replicas. */
async function compilePublishable(
  gathered: Omit<Pass, 'compiled' | 'whyWithheld' | 'newShards'>,
  input: CompileInput,
): Promise<Pass> {
  const { context, tracker, gateway, persisted, fleet } = gathered;
  const refused = new Map<string, NotReady>();
  const newShards: Child[] = [];
  const whyWithheld = (version: string): NotReady | undefined =>
    refused.get(version) ?? tracker.outdatedReplicas.reasonFor(version);
  // Without a version of the Gateway there would be no config at all.
  const canWait = (id: string): boolean =>
    id !== resourceId(gateway) || persisted.histories.get(id)?.lastGood !== undefined;

  for (;;) {
    const compiled = compile({ ...input, isWithheld: (version) => whyWithheld(version) !== undefined });
    const pass = { ...gathered, compiled, whyWithheld, newShards };
    const pods = wantedPods(pass);
    if (compiled.inForce === undefined || pods === undefined) return pass;
    if (tracker.outdatedReplicas.review(fleet, templateHash(pods), compiled, canWait)) continue;

    const created = await tracker.publisher.createNewShards(context.children, compiled.inForce.config);
    newShards.push(...created.objects);
    const knownRefusals = refused.size;
    for (const [version, refusal] of created.refused) refused.set(version, refusal);
    if (refused.size === knownRefusals) return pass;
  }
}

/** Reads all that a Gateway's config is made from, and compiles it. Fails if a part of that cannot be known. */
export async function beginPass(
  object: KubeObject,
  tracker: GatewayTracker,
  context: Context,
): Promise<Pass | NotReady> {
  const { cluster, settings } = context;
  const gateway = asResource(object);
  const loaded = await tracker.store.load();
  if ('state' in loaded) return loaded;
  const fleet = await tracker.probe.fleet();
  // A kind that cannot be listed looks empty, and publishing that would take every guardrail away.
  const unknown = (['Plugin', 'Tenant'] as const).find((kind) => cluster.store(kind).missing);
  if (unknown !== undefined) return kindMissing(typeOf(unknown));

  const persisted = withoutArrivals(tracker.withoutRetriedRejections(loaded), object, cluster);
  tracker.store.state = persisted;
  const members = cluster
    .membersOf(gateway)
    .filter((member) => !isBeingDeleted(member))
    .map(asResource);
  const compiledMembers = [...members, ...awaitedPlugins(persisted)];
  tracker.beginPass([gateway, ...members]);

  const podSettings = { gateway: tracker.gateway, hashKey: persisted.key, settings };
  return compilePublishable(
    { context, tracker, gateway, members, persisted, fleet, podSettings },
    {
      target: 'cluster',
      gateway,
      members: compiledMembers,
      ...(await gatherReferences(cluster, tracker, persisted, [gateway, ...compiledMembers])),
      histories: persisted.histories,
      installation: installationOf(persisted),
      now: new Date(),
      memo: tracker.memo,
      workloadAddress,
      canAnswer: (version) => fleet.canReach(version),
    },
  );
}
