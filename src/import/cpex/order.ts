import type { PluginSpec } from '../../api/plugin.ts';
import type { EntryImport } from './entry-import.ts';

const DEFAULT_PRIORITY = 100;

export interface Converted {
  job: EntryImport;
  spec: PluginSpec;
}

/**
 * CPEX breaks a tie of priorities by the order of the file, and a gateway by name. This raises priorities,
 * as few and as little as it can, until the two orders agree.
 */
export function keepFileOrder(plugins: readonly Converted[]): void {
  const running = plugins.filter(({ spec }) => spec.mode !== 'disabled');
  const inOrder = running.filter(hasKnownPriority).toSorted((a, b) => priorityOf(a) - priorityOf(b));

  for (const [index, plugin] of inOrder.entries()) {
    const rivals = inOrder.slice(0, index).filter((earlier) => mayCompete(earlier.spec, plugin.spec));
    const needed = rivals.map((rival) => priorityOf(rival) + (rival.job.name < plugin.job.name ? 0 : 1));
    const priority = Math.max(priorityOf(plugin), ...needed);
    if (priority === priorityOf(plugin)) continue;
    plugin.job.warn(['priority'], `Raised to ${priority}, to keep its place after the entries before it.`);
    plugin.spec.priority = priority;
  }

  for (const plugin of running.filter((candidate) => !hasKnownPriority(candidate))) {
    const position = running.indexOf(plugin);
    const isOutOfOrder = (other: Converted, index: number): boolean =>
      mayCompete(other.spec, plugin.spec) && index < position !== other.job.name < plugin.job.name;
    if (!running.some(isOutOfOrder)) continue;
    plugin.job.warn([], "Its server sets its priority, and a tie will go by name, not by this file's order.");
  }
}

function hasKnownPriority({ spec }: Converted): boolean {
  return spec.priority !== undefined || !takesFromServer(spec);
}

function takesFromServer({ external }: PluginSpec): boolean {
  return external !== undefined && external.mcp?.python === undefined;
}

function priorityOf({ spec }: Converted): number {
  return spec.priority ?? DEFAULT_PRIORITY;
}

/** Whether the two may run on one hook in one phase. What a server will fill in could be anything. */
function mayCompete(a: PluginSpec, b: PluginSpec): boolean {
  const [first, second] = [a, b].map(
    (spec) => spec.mode ?? (takesFromServer(spec) ? undefined : 'sequential'),
  );
  const shareAHook = a.hooks?.some((hook) => b.hooks?.includes(hook) ?? true) ?? true;
  return shareAHook && (first === undefined || second === undefined || first === second);
}
