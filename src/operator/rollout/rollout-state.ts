import type { PluginHealth } from '../../api/replica-status.ts';
import type { CompileOutcome, Published } from '../../compile/compile.ts';
import type { Diagnostic } from '../../compile/findings.ts';
import { OPS_PORT } from '../../manifests/ports.ts';
import { formatProblem } from '../../util/problems.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { Fleet } from './fleet.ts';

const MAX_LISTED = 10;

/** How far one resource has got: into its Gateway's config, and then onto the replicas. */
export interface RolloutState {
  generation: number;
  /** Why the spec as written is not in the config. */
  notCompiled: NotReady | undefined;
  /** Why what is in the config is not enforced yet. */
  notLoaded: NotReady | undefined;
  /** The version to build children from: the current one, or else the last good one. */
  wanted: Published | undefined;
  health: PluginHealth | undefined;
  fields: { enforcedGeneration: number | undefined; warnings: string[] | undefined };
}

function formatDiagnostics(diagnostics: readonly Diagnostic[]): string[] {
  const lines = diagnostics.slice(0, MAX_LISTED).map(formatProblem);
  return diagnostics.length > MAX_LISTED ? [...lines, `And ${diagnostics.length - MAX_LISTED} more.`] : lines;
}

function notCompiled({ diagnostics, fallback }: CompileOutcome): NotReady | undefined {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  const causes = [...errors, ...diagnostics.filter(({ severity }) => severity === 'missing')];
  const [first] = causes;
  if (first === undefined) return undefined;

  const effect = fallback
    ? `Generation ${fallback.snapshot.generation} stays in force.`
    : 'It is not in force.';
  const message = [...formatDiagnostics(causes), effect].join(' ');
  return errors.length > 0 ? stalled(first.reason, message) : waiting(first.reason, message);
}

function notLoaded({ current, standby }: CompileOutcome, fleet: Fleet): NotReady | undefined {
  if (current === undefined || fleet.enforces(current.version)) return undefined;
  if (fleet.serving.length === 0) return waiting('NoServingReplica', 'No replica of the Gateway is serving.');
  if (fleet.serving.some(({ status }) => status === undefined)) {
    const message = `A replica does not answer the operator on port ${OPS_PORT}. If this lasts, check that no NetworkPolicy is in the way.`;
    return waiting('Loading', message);
  }
  if (!standby) return waiting('Loading', 'Not every serving replica has loaded it yet.');

  const cause = fleet.pluginHealth(current.version)?.message ?? '';
  return waiting('Joining', `It joins the chain once every replica can reach it. ${cause}`.trim());
}

export function rolloutStateOf(outcome: CompileOutcome, fleet: Fleet): RolloutState {
  const { resource, current, fallback, diagnostics } = outcome;
  const wanted = current ?? fallback;
  const enforced = [current, fallback].find((candidate) => candidate && fleet.enforces(candidate.version));
  const health = wanted && fleet.pluginHealth(wanted.version);
  const warnings = [
    ...formatDiagnostics(diagnostics.filter(({ severity }) => severity === 'warning')),
    ...(health?.warnings ?? []),
  ];
  return {
    generation: resource.generation,
    notCompiled: notCompiled(outcome),
    notLoaded: notLoaded(outcome, fleet),
    wanted,
    health,
    fields: {
      enforcedGeneration: enforced?.snapshot.generation,
      warnings: warnings.length > 0 ? warnings : undefined,
    },
  };
}
