import type { Place } from '../shared/walk.ts';

type Path = readonly string[];

/** How far down the listed paths a place is. */
interface Progress {
  allowed: boolean;
  denied: boolean;
  /** What is left of the paths that still match. */
  allow: Path[];
  deny: Path[];
}

/** Returns a test of whether a place is scanned, or undefined if all are. List indexes are not part of a path. */
export function fieldFilter(
  allowlist: string[],
  denylist: string[],
): ((place: Place) => boolean) | undefined {
  if (allowlist.length === 0 && denylist.length === 0) return undefined;
  const root: Progress = {
    allowed: allowlist.length === 0,
    denied: false,
    allow: allowlist.map((path) => path.split('.')),
    deny: denylist.map((path) => path.split('.')),
  };
  // Without it, each string of a deep value would climb all the way to the root.
  const known = new WeakMap<Place, Progress>();

  return (place) => {
    if (!place.parent) return true;
    const unknown: Place[] = [];
    let at = place;
    for (; at.parent && !known.has(at); at = at.parent) unknown.push(at);

    let progress = known.get(at) ?? root;
    for (const step of unknown.toReversed()) {
      if (typeof step.key === 'string') progress = advance(progress, step.key);
      known.set(step, progress);
    }
    return progress.allowed && !progress.denied;
  };
}

function advance(progress: Progress, key: string): Progress {
  const follow = (paths: Path[]): Path[] =>
    paths.filter(([first]) => first === key).map((path) => path.slice(1));
  const allow = follow(progress.allow);
  const deny = follow(progress.deny);
  return {
    allowed: progress.allowed || allow.some((rest) => rest.length === 0),
    denied: progress.denied || deny.some((rest) => rest.length === 0),
    allow,
    deny,
  };
}
