import { PHASES, type Condition, type Mode } from '../api/fields/hooks.ts';
import { CHAIN_SHORT_NAMES } from '../api/fields/rest-tool.ts';
import { definitionOf } from '../api/hooks.ts';
import { dependsOnCaller, matchesCaller, matchesTarget, type Caller, type Target } from './conditions.ts';
import { handlerOf, type Link } from './link.ts';

export function answersTo(link: Link, name: string): boolean {
  if (link.shadow?.replaces === name) return true;
  return link.name === name || (link.builtin !== undefined && link.builtin === CHAIN_SHORT_NAMES.get(name));
}

/** The plugins that can match one hook of one target, in the order in which they run. */
export interface Plan {
  links: readonly Link[];
  /** For plugins with conditions on the caller: those conditions, of which one must match in each call. */
  residual: ReadonlyMap<Link, readonly Condition[]>;
}

const ORDER: readonly Mode[] = PHASES;

export function byRunningOrder(a: Link, b: Link): number {
  return ORDER.indexOf(a.mode) - ORDER.indexOf(b.mode) || a.priority - b.priority;
}

export function inRunningOrder(links: readonly Link[]): Link[] {
  return links.toSorted(byRunningOrder);
}

export function planFor(
  candidates: readonly Link[],
  hook: string,
  target: Target,
  named: readonly string[],
): Plan {
  const definition = definitionOf(hook);
  const links: Link[] = [];
  const residual = new Map<Link, Condition[]>();
  for (const link of candidates) {
    if (link.mode === 'disabled' || handlerOf(link.instance, hook) === undefined) continue;
    // A plugin that a REST tool names in its chain runs for that tool, whatever its own hooks and tools say.
    const isNamed = named.some((name) => answersTo(link, name));
    if (!isNamed && (link.chainOnly || !link.hooks.includes(hook))) continue;

    const aim = isNamed ? { ...target, subject: '' } : target;
    const matching = link.conditions.filter((condition) => matchesTarget(condition, definition, aim));
    if (link.conditions.length > 0) {
      if (matching.length === 0) continue;
      if (matching.every(dependsOnCaller)) residual.set(link, matching);
    }
    links.push(link);
  }
  return { links: inRunningOrder(links), residual };
}

/** A placeholder goes from one tool to another, so only the conditions on the caller count here. */
export function maskersFor(candidates: readonly Link[], hook: string, tenantId: string | undefined): Plan {
  const everywhere = candidates
    .filter(({ instance, mode }) => instance.masker && (mode === 'sequential' || mode === 'transform'))
    .map((link) => ({
      ...link,
      hooks: [hook],
      chainOnly: false,
      conditions: link.conditions.map(({ tenantIds, userPatterns }) => ({ tenantIds, userPatterns })),
    }));
  return planFor(everywhere, hook, { tenantId, subject: '' }, []);
}

export function linksFor({ links, residual }: Plan, caller: Caller): readonly Link[] {
  if (residual.size === 0) return links;
  return links.filter((link) => residual.get(link)?.some((entry) => matchesCaller(entry, caller)) ?? true);
}
