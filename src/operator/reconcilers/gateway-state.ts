import { isDeepStrictEqual } from 'node:util';
import type { CompileOutcome } from '../../compile/compile.ts';
import { nextHistories } from '../../compile/histories.ts';
import { templateHash } from '../children/pod.ts';
import { advanceIdentity } from '../rollout/identity.ts';
import { failuresOfCurrentPods } from '../rollout/outdated-replicas.ts';
import { isWorkload, OwnPods, podPlanOf } from '../rollout/own-pods.ts';
import type { PersistedState } from '../rollout/persisted-state.ts';
import type { Publication } from '../rollout/publish.ts';
import type { ActiveGateway } from '../rollout/view.ts';
import { wantedPods, type Pass } from './gateway-pass.ts';

/** The ids of the resources that have pods of their own, and whose pods do not run the wanted version yet. */
export function awaitingPods({ context, compiled, podSettings }: Pass): Set<string> {
  const behind = new Set<string>();
  for (const [id, { resource, current, fallback }] of compiled.outcomes) {
    const plan = podPlanOf(resource, (current ?? fallback)?.snapshot, podSettings);
    if (plan !== undefined && !new OwnPods(context.cluster, resource).run(plan)) behind.add(id);
  }
  return behind;
}

/**
 * The ids of the resources whose wanted version asks for pods that have not been seen to serve. One that asks for the
 * same pods as its last good version is not among them, or a stuck upgrade would let a broken edit undo sound ones.
 */
export function withUnprovenPods(pass: Pass, behind: ReadonlySet<string>): Set<string> {
  const { context, compiled, persisted, podSettings } = pass;
  const unproven = new Set<string>();
  for (const [id, { resource, current }] of compiled.outcomes) {
    const plan = podPlanOf(resource, current?.snapshot, podSettings);
    if (plan === undefined) continue;
    const lastGood = podPlanOf(resource, persisted.histories.get(id)?.lastGood, podSettings);
    if (lastGood !== undefined && templateHash(lastGood) === templateHash(plan)) continue;
    if (behind.has(id) || new OwnPods(context.cluster, resource).isScaledToZero) unproven.add(id);
  }
  return unproven;
}

interface Progress {
  active: ActiveGateway;
  publication: Publication;
  /** The ids of the resources whose wanted version must not become the last good one yet. */
  unproven: ReadonlySet<string>;
}

/** Makes each version that runs everywhere the last good one, and advances certificate rotation by a step. */
export async function advanceState(
  pass: Pass,
  { active, publication, unproven }: Progress,
): Promise<PersistedState> {
  const { context, tracker, persisted, fleet, compiled } = pass;
  const pods = wantedPods(pass);
  // In a config that is partly old, a version may fail for want of another.
  const isWhole = pods !== undefined && publication.unpublished.size === 0;
  const histories = nextHistories(compiled.outcomes, persisted.histories, {
    isGood: (id, version) => fleet.enforces(version) && !unproven.has(id),
    failures: isWhole ? failuresOfCurrentPods(fleet, templateHash(pods)) : [],
  });
  for (const id of persisted.awaited) {
    const restored = persisted.histories.get(id);
    if (restored !== undefined) histories.set(id, restored);
  }

  const workloads = [...compiled.outcomes.values()].filter(({ current, fallback }) =>
    [current, fallback].some((version) => version && isWorkload(version.snapshot)),
  );
  const identity = await advanceIdentity(context.cluster, tracker, {
    held: persisted.identity,
    heldIsLoaded: active.replicasTrustThem,
    namedCa: active.namedCa,
    workloads: workloads.map(({ resource }) => resource),
  });
  return { ...persisted, identity, histories };
}

/**
 * A version that has just become the last good one is in the config already, so that alone needs no pass. But it
 * may have released an API key, a Secret or room that a resource outside the config is waiting for.
 */
export function needsAnotherPass(next: PersistedState, { persisted, compiled }: Pass): boolean {
  if (isDeepStrictEqual(next, persisted)) return false;
  const isUnsettled = ([id, { current }]: [string, CompileOutcome]): boolean =>
    current === undefined || next.histories.get(id)?.rejected !== undefined;
  return (
    !isDeepStrictEqual(next.identity, persisted.identity) || compiled.outcomes.entries().some(isUnsettled)
  );
}
