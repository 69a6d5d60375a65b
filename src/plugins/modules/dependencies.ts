import satisfies from 'semver/functions/satisfies.js';
import type { Requirement } from '../../api/fields/module.ts';

export interface Dependent {
  name: string;
  tenant?: string | undefined;
  version: string;
  requires: readonly Requirement[];
}

export interface Unmet {
  /** Names the chain, from this module to the cause. */
  message: string;
  /** The missing module may still be created. */
  isMissing: boolean;
}

export interface LoadOrder<Module> {
  /** Each wave needs only the waves before it. */
  waves: Module[][];
  /** The modules that are themselves at fault, or in a cycle. Those that only need one of them are in neither list. */
  unmet: Map<string, Unmet>;
}

/** Another tenant's module must look as if it were not there. */
export function serves(module: { tenant?: string | undefined }, tenant: string | undefined): boolean {
  return module.tenant === undefined || module.tenant === tenant;
}

/** The first requirement that `find` does not meet. `whyAbsent` tells of a module that is there but did not load. */
export function firstUnmet(
  module: Dependent,
  find: (name: string) => Dependent | undefined,
  whyAbsent: (name: string) => string | undefined,
): Unmet | undefined {
  for (const { name, version: range } of module.requires) {
    const found = find(name);
    const start = `${module.name} requires ${name}`;
    if (found === undefined || !serves(found, module.tenant)) {
      const cause = whyAbsent(name);
      const message =
        cause === undefined
          ? `${start}, and there is no such module. Add it, or take it out of requires.`
          : `${start}, which is not loaded: ${cause}`;
      return { message, isMissing: true };
    }
    if (range !== undefined && !satisfies(found.version, range, { includePrerelease: true })) {
      return {
        message: `${start} ${range}, which is at ${found.version}. Change one of the two.`,
        isMissing: false,
      };
    }
  }
  return undefined;
}

/** The shortest path from a module back to itself. */
function cycleFrom(start: Dependent, byName: ReadonlyMap<string, Dependent>): string[] | undefined {
  const paths = new Map([[start, [start.name]]]);
  // The loop also visits what is added on the way.
  for (const [module, path] of paths) {
    for (const { name } of module.requires) {
      if (name === start.name) return [...path, name];
      const next = byName.get(name);
      if (next !== undefined && !paths.has(next)) paths.set(next, [...path, name]);
    }
  }
  return undefined;
}

export function loadOrder<Module extends Dependent>(
  modules: readonly Module[],
  whyAbsent: (name: string, askedBy: Module) => string | undefined,
): LoadOrder<Module> {
  const byName = new Map(modules.map((module) => [module.name, module]));
  const unmet = new Map<string, Unmet>();
  for (const module of modules) {
    const problem = firstUnmet(module, byName.get.bind(byName), (name) => whyAbsent(name, module));
    if (problem !== undefined) unmet.set(module.name, problem);
  }

  const waves: Module[][] = [];
  const placed = new Set<string>();
  const isDue = ({ name, requires }: Module): boolean =>
    !placed.has(name) && !unmet.has(name) && requires.every((required) => placed.has(required.name));
  for (let wave = modules.filter(isDue); wave.length > 0; wave = modules.filter(isDue)) {
    waves.push(wave);
    for (const { name } of wave) placed.add(name);
  }

  for (const module of modules.filter(({ name }) => !placed.has(name) && !unmet.has(name))) {
    const cycle = cycleFrom(module, byName);
    if (cycle === undefined) continue;
    const message = `These modules require each other: ${cycle.join(' -> ')}. Take one out of requires.`;
    unmet.set(module.name, { message, isMissing: false });
  }
  return { waves, unmet };
}
