import {
  worst,
  type PluginHealth,
  type ReplicaStatus,
  type UpstreamHealth,
} from '../../api/replica-status.ts';

function mergedPlugins(serving: readonly ReplicaStatus[]): PluginHealth[] {
  const reports = serving.flatMap(({ plugins }) => plugins);
  return [...Map.groupBy(reports, ({ name, version }) => `${name} ${version}`).values()].flatMap((same) => {
    const health = worst(same);
    if (health === undefined) return [];
    const standby = same.every((each) => each.standby);
    // A workload joins the chain once every worker can reach it. One that does not list it has not tried yet.
    const isUntried = standby && health.state === 'ok' && same.length < serving.length;
    return { ...health, standby, state: isUntried ? 'connecting' : health.state };
  });
}

function heldBack({ unpinnedCount = 0, heldCount = 0 }: UpstreamHealth): number {
  return unpinnedCount + heldCount;
}

/**
 * A replica enforces what every worker that takes calls enforces. `others` take none, but their failures count.
 * While workers are on different revisions, it names no revision.
 */
export function mergeStatuses(
  serving: readonly ReplicaStatus[],
  others: readonly ReplicaStatus[],
): ReplicaStatus {
  const [first, ...rest] = serving;
  const enforced = rest.map(({ versions }) => new Set(versions));
  const failures = [...serving, ...others].flatMap((status) => status.failures);
  const upstreams = Map.groupBy(
    serving.flatMap((status) => status.upstreams),
    ({ name }) => name,
  );
  return {
    ready: first !== undefined && serving.every(({ ready }) => ready),
    revision: rest.every(({ revision }) => revision === first?.revision) ? first?.revision : undefined,
    versions: first?.versions.filter((version) => enforced.every((each) => each.has(version))) ?? [],
    failures: [...new Map(failures.map((failure) => [failure.version, failure])).values()],
    missingRequiredPlugins: [...new Set(serving.flatMap((status) => status.missingRequiredPlugins))],
    warnings: serving.find(({ warnings }) => warnings)?.warnings,
    plugins: mergedPlugins(serving),
    upstreams: [...upstreams.values()].flatMap(
      (same) => worst(same.toSorted((a, b) => heldBack(b) - heldBack(a))) ?? [],
    ),
  };
}
