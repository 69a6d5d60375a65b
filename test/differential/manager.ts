import { isDeepStrictEqual } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { deliberate } from './harness/deliberate.ts';
import {
  generateScenarios,
  runOurs,
  runTheirs,
  type Observation,
  type Scenario,
} from './harness/scenarios.ts';

interface Comparison {
  scenario: Scenario;
  ours: Observation[];
  theirs: Observation[];
}

const entryOf = ({ plugins }: Scenario, name: unknown) => plugins.find((entry) => entry.name === name);
const inMode = (scenario: Scenario, name: unknown, mode: string) => entryOf(scenario, name)?.mode === mode;
const does = (scenario: Scenario, name: unknown, act: string) =>
  entryOf(scenario, name)?.config.acts.includes(act);

/** Takes from an observation what a deliberate difference affects, and nothing more. */
type Allowance = (seen: Observation, scenario: Scenario, earlier: Observation[]) => Observation;

const DIFFERENCES: Record<string, Allowance> = {
  'fire_and_forget sees the edited payload, and keeps its local state': (seen, scenario) => ({
    ...seen,
    calls: seen.calls.map((call) =>
      inMode(scenario, call.plugin, 'fire_and_forget') ? { plugin: call.plugin } : call,
    ),
  }),

  'fire_and_forget also runs after an error': (seen, scenario, earlier) => ({
    ...seen,
    calls: seen.calls.filter(({ plugin }) => {
      if (!inMode(scenario, plugin, 'fire_and_forget')) return true;
      // Having run, it may have thrown and been disabled.
      const mayBeOff = does(scenario, plugin, 'throw') && earlier.some(({ verdict }) => verdict === 'error');
      return seen.verdict !== 'error' && !mayBeOff;
    }),
  }),

  'a concurrent block or error stops the siblings that have not started': (seen, scenario, earlier) => {
    const isConcurrent = (name: unknown) => inMode(scenario, name, 'concurrent');
    const endedByOne = ({ verdict, calls }: Observation) =>
      verdict !== 'allowed' && calls.some(({ plugin }) => isConcurrent(plugin));
    if (!endedByOne(seen)) {
      const mayBeOff = (name: string) =>
        isConcurrent(name) && does(scenario, name, 'throw') && earlier.some(endedByOne);
      return { ...seen, calls: seen.calls.filter(({ plugin }) => !mayBeOff(plugin)) };
    }
    const others = (object = {}) => Object.keys(object).filter((key) => key !== 'last' && !isConcurrent(key));
    return {
      ...seen,
      metadata: { keys: others(seen.metadata) },
      state: { keys: others(seen.state) },
      calls: seen.calls.filter(({ plugin }) => !isConcurrent(plugin)),
    };
  },

  "a concurrent plugin does not undo a sibling's change to global state": (seen, scenario) => {
    const siblings = seen.calls.filter(({ plugin }) => inMode(scenario, plugin, 'concurrent'));
    if (siblings.length < 2 || seen.state === undefined) return seen;
    const keptBy = ([name, value]: [string, unknown]) => [
      name,
      inMode(scenario, name, 'concurrent') || value,
    ];
    return { ...seen, state: Object.fromEntries(Object.entries(seen.state).map(keptBy)) };
  },

  'a block without a violation is given one that names the plugin': (seen, scenario) =>
    seen.verdict === 'blocked' && !does(scenario, seen.by, 'violation') ? { ...seen, by: null } : seen,
};

/** After a rename we also run the plugins whose conditions name the new tool, resource or agent. */
function hasRenameThatMatters({ scenario, theirs }: Comparison) {
  const namesTargets = scenario.plugins.some(({ conditions }) =>
    conditions?.some(({ tools, resources, agents }) =>
      [tools, resources, agents].some((list) => list?.includes('b')),
    ),
  );
  return namesTargets && theirs.some((seen) => renames(scenario, seen));
}

function renames(scenario: Scenario, { calls }: Observation) {
  return calls.some(({ plugin }) => does(scenario, plugin, 'rename'));
}

/** Up to such a rename, the two must still agree. */
function comparablePart(comparison: Comparison): Comparison {
  if (!hasRenameThatMatters(comparison)) return comparison;
  const { scenario, ours, theirs } = comparison;
  const end = theirs.findIndex((seen) => renames(scenario, seen));
  return { scenario, ours: ours.slice(0, end), theirs: theirs.slice(0, end) };
}

function disagreements(comparisons: Comparison[], allowances: Allowance[]) {
  const reduce = (observed: Observation[], scenario: Scenario) =>
    observed.map((seen, index) =>
      allowances.reduce((kept, allow) => allow(kept, scenario, observed.slice(0, index)), seen),
    );
  return comparisons
    .map(({ scenario, ours, theirs }) => ({
      scenario,
      ours: reduce(ours, scenario),
      theirs: reduce(theirs, scenario),
    }))
    .filter(({ ours, theirs }) => !isDeepStrictEqual(ours, theirs))
    .map(({ scenario, ours, theirs }) => {
      const at = ours.findIndex((seen, index) => !isDeepStrictEqual(seen, theirs[index]));
      return JSON.stringify({ at, ours: ours[at], theirs: theirs[at], scenario });
    });
}

describe('the PluginManager beside the published CPEX one', () => {
  const all: Comparison[] = [];
  const comparable: Comparison[] = [];

  beforeAll(async () => {
    const scenarios = await generateScenarios(1000);
    const theirs = await runTheirs(scenarios);
    for (const [index, scenario] of scenarios.entries()) {
      all.push({ scenario, theirs: theirs[index] ?? [], ours: await runOurs(scenario) });
    }
    comparable.push(...all.map(comparablePart));
  });

  it('gives the same verdicts, edits, order and contexts, but for the deliberate differences', () => {
    expect(all.filter(hasRenameThatMatters).length).toBeLessThan(150);
    expect(disagreements(comparable, Object.values(DIFFERENCES)).slice(0, 5)).toEqual([]);
  });

  it.each(['allowed', 'blocked', 'error'])('compares many calls that end as %s', (verdict) => {
    const ending = comparable.flatMap(({ theirs }) => theirs).filter((seen) => seen.verdict === verdict);
    expect(ending.length).toBeGreaterThan(50);
  });

  it.each(Object.keys(DIFFERENCES))('differs in that %s', (name) => {
    deliberate(name);
    const others = Object.entries(DIFFERENCES).filter(([other]) => other !== name);
    const shown = disagreements(
      comparable,
      others.map(([, allow]) => allow),
    );
    expect(shown.length).toBeGreaterThan(0);
  });

  it('differs in that a rename brings in the plugins of the new name', () => {
    deliberate('a rename brings in the plugins of the new name');
    const shown = disagreements(all.filter(hasRenameThatMatters), Object.values(DIFFERENCES));
    expect(shown.length).toBeGreaterThan(0);
  });
});
