// The random steps of the model test.
import { slotOf } from '../../../src/api/shards.ts';
import type { Denial } from './connection.ts';
import type { Random } from './random.ts';
import { NEW_IMAGE } from './replica.ts';
import { isPaused, NAMES, PLUGINS, resourceOf, SETTINGS, TENANTS, USERS, type Draft } from './resources.ts';
import { isState, restore } from './restore.ts';
import type { Simulation } from './simulation.ts';

type Step = (simulation: Simulation, random: Random) => unknown;

const DATA = ['secrets', 'configmaps'];
const WRITES: Denial['verbs'] = ['create', 'update'];
const WITH_PODS = ['main', 'guard', 'guard', 'either'];

/** None of them stops a write that taking a key away needs. */
const DENIALS: Denial[] = [
  { verbs: ['delete'], plurals: DATA },
  { verbs: ['delete'], plurals: [...DATA, 'deployments', 'services', 'certificates'] },
  { verbs: ['create'], plurals: ['secrets'] },
  { verbs: ['create'], plurals: ['configmaps'] },
  { verbs: WRITES, plurals: ['deployments'] },
  { verbs: WRITES, plurals: ['services', 'certificates', 'serviceaccounts'] },
  { verbs: WRITES, plurals: ['secrets'], name: '-last-good-' },
  { verbs: WRITES, plurals: DATA, name: `-config-${slotOf('Plugin/default/pii')}` },
];

export function draftFor(name: string, { world }: Simulation, random: Random): Draft {
  const users = USERS.filter(() => random.chance(0.7));
  if (TENANTS.includes(name)) return { users, suspended: random.chance(0.25) };
  const common = {
    mark: 1 + random.below(50),
    podMark: 1 + random.below(3),
    replicas: random.pick([undefined, 2]),
    hasEnvFrom: random.chance(0.6),
  };
  if (name === 'main')
    return { ...common, users, hasNewerField: world.image === NEW_IMAGE && random.chance(0.5) };
  const isWorkload = name === 'guard' || (name === 'either' && random.chance(0.5));
  return { ...common, isWorkload, hasConfigFrom: random.chance(0.5) };
}

/** A step on one of these resources, if any of them exists. */
function onOneOf(names: string[], act: (name: string, ...rest: Parameters<Step>) => unknown): Step {
  return (simulation, random) => {
    const present = names.filter((name) => resourceOf(simulation.world.api, name));
    return present.length > 0 && act(random.pick(present), simulation, random);
  };
}

function writing(names: string[], flaw?: Draft['flaw']): Step {
  return (simulation, random) => {
    const name = random.pick(names);
    simulation.write(name, { ...draftFor(name, simulation, random), flaw });
  };
}

const revert = onOneOf([...WITH_PODS, 'pii'], (name, simulation, random) =>
  simulation.write(name, random.pick(simulation.drafts.get(name)!.slice(-3))),
);

const takeAccessAway = onOneOf(['main', ...TENANTS], (name, simulation, random) => {
  if (random.chance(0.3)) simulation.rotateKeys(name);
  else if (name !== 'main' && random.chance(0.5)) simulation.edit(name, { suspended: true });
  else simulation.edit(name, { users: [random.pick(USERS)] });
});

const togglePause = onOneOf([...WITH_PODS, 'pii', 'acme'], (name, simulation) =>
  simulation.pause(name, !isPaused(resourceOf(simulation.world.api, name)!)),
);

const deleteGateway = onOneOf(['main'], async (name, simulation, random) => {
  // Only an operator that sees a Gateway go can tell that from a restore.
  await simulation.settle();
  simulation.delete(name);
  await simulation.settle();
  simulation.write(name, draftFor(name, simulation, random));
});

const restartPod: Step = (simulation, random) => {
  const { kubelet, api } = simulation.world;
  const pod = random.pick([...kubelet.processes.keys()].filter((name) => api.get('pods', name)));
  if (pod === undefined) return;
  if (random.chance(0.7)) return simulation.remove('pods', pod);
  simulation.note(`restart the container of ${pod}`);
  kubelet.restartContainer(pod);
};

const scaleUp = onOneOf(WITH_PODS, async (name, simulation) => {
  await simulation.settle();
  const { api } = simulation.world;
  const { spec } = resourceOf(api, name)!;
  const deployment = name === 'main' ? 'main-gateway' : `${name}-plugin`;
  const isScalable = (spec.workload ?? spec).replicas === undefined;
  if (isScalable && api.get('deployments', deployment)?.spec.replicas < 3)
    await simulation.scaleUp(deployment);
});

const deleteServiceAccount: Step = (simulation) =>
  simulation.world.api.get('serviceaccounts', 'main-gateway') &&
  simulation.remove('serviceaccounts', 'main-gateway');

const silenceReplica: Step = (simulation, random) => {
  const replica = random.pick(simulation.world.replicas);
  if (replica === undefined) return;
  simulation.note("silence a replica's ops port");
  replica.isSilent = true;
};

const failWrites: Step = (simulation) => {
  simulation.note('fail some of the next writes');
  simulation.world.faults.flakyWrites = 12;
};

const stopOperator: Step = (simulation) => {
  simulation.note('stop the operator');
  simulation.world.stopOperator();
};

const killOperatorInPass: Step = async (simulation, random) => {
  const writes = 1 + random.below(8);
  simulation.note(`kill the operator after ${writes} more writes`);
  simulation.world.failOperatorAfter(writes);
  await writing(NAMES)(simulation, random);
  await simulation.world.pass(3000);
  await simulation.restartOperator();
};

const upgrade: Step = async (simulation, random) => {
  if (simulation.world.image === NEW_IMAGE) return;
  await simulation.upgrade({ isStuck: random.chance(0.7) });
  if (random.chance(0.7)) simulation.edit('main', { hasNewerField: true });
};

const restoreNamespace: Step = async (simulation, random) => {
  await simulation.settle();
  const isStateFirst = random.chance(0.5);
  await restore(simulation, {
    isWhole: random.chance(0.5),
    keepsOwners: random.chance(0.5),
    order: (objects) =>
      random
        .shuffle(objects)
        .toSorted((a, b) => (isStateFirst ? Number(isState(b)) - Number(isState(a)) : 0)),
    gapMs: () => random.pick([0, 0, 0, 20, 400, 4000]),
  });
};

const WEIGHTED: [number, Step][] = [
  [8, writing(NAMES)],
  [4, writing(WITH_PODS)],
  [4, writing(NAMES, 'invalid')],
  [5, writing(WITH_PODS, 'stuck')],
  [5, revert],
  [6, takeAccessAway],
  [
    6,
    onOneOf([...WITH_PODS, 'pii'], (name, simulation, { pick }) =>
      simulation.changeSetting(name, pick(SETTINGS)),
    ),
  ],
  [3, togglePause],
  [4, onOneOf([...PLUGINS, ...TENANTS], (name, simulation) => simulation.delete(name))],
  [1, deleteGateway],
  [3, (simulation, random) => simulation.fillQuota(random.pick(DATA), random.pick([0, 0, 1]))],
  [3, (simulation, random) => simulation.deny(random.pick(DENIALS))],
  [3, failWrites],
  [6, (simulation) => simulation.liftFaults()],
  [7, restartPod],
  [2, scaleUp],
  [2, deleteServiceAccount],
  [1, silenceReplica],
  [2, (simulation) => simulation.restartOperator()],
  [2, stopOperator],
  [2, killOperatorInPass],
  [3, upgrade],
  [2, restoreNamespace],
];
const STEPS = WEIGHTED.flatMap(([weight, step]) => Array.from({ length: weight }, () => step));

/** Some steps follow the one before while the operator is still at work on it. */
export async function takeStep(simulation: Simulation, random: Random) {
  await random.pick(STEPS)(simulation, random);
  if (simulation.world.hasOperator && random.chance(0.6)) return simulation.settle();
  const waitMs = random.pick([0, 5, 200, 1000, 4000]);
  simulation.note(`  wait ${waitMs} ms`);
  await simulation.world.pass(waitMs);
}
