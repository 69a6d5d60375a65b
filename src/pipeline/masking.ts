import type { HookResult } from './plugin.ts';
import type { Demand, Ruling } from './rules.ts';

/** How many values of each kind. */
export type Counts = Readonly<Record<string, number>>;

/** Where a masked value came from: an upstream, a module, an agent, or all the REST tools of one host. */
export interface Origin {
  id: string;
  /** Globs that cover the names of its tools. */
  tools: readonly string[];
}

/** What the gateway knows of the places that calls go to. */
export interface Directory {
  originOf(serverId: string): Origin;
  inputSchemaOf(tool: string): unknown;
}

/** What a built-in may add to its result. It names kinds, and never a value. */
export interface ScanResult<Modification = unknown> extends HookResult<Modification> {
  findings?: Counts;
  /** The findings became placeholders in `modifiedPayload`. */
  isMasked?: boolean;
  ruling?: Ruling;
  /** The call may go on only once each of these is met. */
  demands?: readonly Demand[];
}

export function addCounts(earlier: Counts | undefined, added: Counts | undefined): Counts | undefined {
  if (earlier === undefined || added === undefined) return earlier ?? added;
  const sum = new Map(Object.entries(earlier));
  for (const [kind, count] of Object.entries(added)) sum.set(kind, (sum.get(kind) ?? 0) + count);
  return Object.fromEntries(sum);
}

/** For example `2 email, 1 phone`. */
export function describeCounts(counts: Counts): string {
  return Object.entries(counts)
    .map(([kind, count]) => `${count} ${kind}`)
    .join(', ');
}
