import type { PluginHealth } from '../../api/replica-status.ts';
import type { Snapshot } from '../../api/snapshot.ts';
import type { CompileOutcome, Published } from '../../compile/compile.ts';
import { OPS_PORT } from '../../manifests/ports.ts';
import { formatFirstProblems } from '../../util/problems.ts';
import { PODS_STARTING } from '../child-health.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { Fleet } from './fleet.ts';

const NOT_STORED = 'It is enforced, but is not stored as the last good version.';

/** What stands between a version that compiled and its being Ready, beside the replicas loading it. */
export interface Obstacles {
  withheld?: NotReady | undefined;
  /** Its slot of the config could not be written. */
  unpublished?: NotReady | undefined;
  /** It has pods of its own, and they do not run it yet. */
  awaitsPods?: boolean;
  /** It could not be stored as the last good version. */
  notStored?: NotReady | undefined;
}

/** How far one resource has got: into its Gateway's config, and then onto the replicas. */
export interface RolloutState {
  generation: number;
  /** Why the spec as written is not in the config. */
  notCompiled: NotReady | undefined;
  /** Why what compiled is not enforced and stored yet. */
  notLoaded: NotReady | undefined;
  /** The version to build children from: the current one, or else the last good one. */
  wanted: Published | undefined;
  /** Until its own pods run `wanted`, the last good version. Pods of that may still have to start. */
  awaitsPods: { lastGood: Snapshot | undefined } | undefined;
  health: PluginHealth | undefined;
  fields: { enforcedGeneration: number | undefined; warnings: string[] | undefined };
}

function whatIsInForce({ fallback }: CompileOutcome): string {
  return fallback ? `Generation ${fallback.snapshot.generation} stays in force.` : 'It is not in force.';
}

function notCompiled(outcome: CompileOutcome): NotReady | undefined {
  const { diagnostics } = outcome;
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const causes = [...errors, ...diagnostics.filter(({ severity }) => severity === 'missing')];
  const [first] = causes;
  if (first === undefined) return undefined;

  const message = [...formatFirstProblems(causes), whatIsInForce(outcome)].join(' ');
  return errors.length > 0 ? stalled(first.reason, message) : waiting(first.reason, message);
}

function notLoaded(outcome: CompileOutcome, fleet: Fleet, obstacles: Obstacles): NotReady | undefined {
  const { current, standby } = outcome;
  const { withheld, unpublished, awaitsPods, notStored } = obstacles;
  if (current === undefined) return undefined;
  if (withheld) return { ...withheld, message: `${withheld.message} ${whatIsInForce(outcome)}` };
  if (fleet.enforces(current.version)) {
    if (awaitsPods) return PODS_STARTING;
    return notStored && { ...notStored, message: `${NOT_STORED} ${notStored.message}` };
  }
  if (unpublished) return unpublished;
  if (fleet.serving.length === 0) return waiting('NoServingReplica', 'No replica of the Gateway is serving.');
  if (fleet.serving.some(({ status }) => status === undefined)) {
    const message = `A replica does not answer the operator on port ${OPS_PORT}. If this lasts, check that no NetworkPolicy is in the way.`;
    return waiting('Loading', message);
  }
  if (!standby) return waiting('Loading', 'Not every serving replica has loaded it yet.');

  const cause = fleet.pluginHealth(current.version)?.message ?? '';
  return waiting('Joining', `It joins the chain once every replica can reach it. ${cause}`.trim());
}

export function rolloutStateOf(
  outcome: CompileOutcome,
  fleet: Fleet,
  obstacles: Obstacles,
  lastGood: Snapshot | undefined,
): RolloutState {
  const { resource, current, fallback, diagnostics } = outcome;
  const wanted = current ?? fallback;
  const enforced = [current, fallback].find((candidate) => candidate && fleet.enforces(candidate.version));
  const health = wanted && fleet.pluginHealth(wanted.version);
  const warnings = [
    ...formatFirstProblems(diagnostics.filter(({ severity }) => severity === 'warning')),
    ...(health?.warnings ?? []),
  ];
  return {
    generation: resource.generation,
    notCompiled: notCompiled(outcome),
    notLoaded: notLoaded(outcome, fleet, obstacles),
    wanted,
    awaitsPods: obstacles.awaitsPods ? { lastGood } : undefined,
    health,
    fields: {
      enforcedGeneration: (enforced && obstacles.awaitsPods ? lastGood : enforced?.snapshot)?.generation,
      warnings: warnings.length > 0 ? warnings : undefined,
    },
  };
}
