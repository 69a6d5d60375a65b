// Random troubles against the real reconcilers. oracle.ts has what must hold. MODEL_SEED=N repeats one run.
import { randomInt } from 'node:crypto';
import { it } from 'vitest';
import { seeded } from '../../support/seeded.ts';
import { Simulation } from './simulation.ts';
import { randomFrom } from './random.ts';
import { NEW_IMAGE, OLD_IMAGE } from './replica.ts';
import { draftFor, takeStep } from './steps.ts';

const STEPS = 30;
const { seed: firstSeed = randomInt(1e9), numRuns } = seeded(1, 3);
const seeds =
  process.env.MODEL_SEED?.split(',').map(Number) ??
  Array.from({ length: numRuns }, (_, run) => firstSeed + run);

it.each(seeds)('keeps its promises through random troubles, from seed %i', async (seed) => {
  const random = randomFrom(seed);
  const simulation = new Simulation(seed, random.pick([OLD_IMAGE, NEW_IMAGE]));
  const first = ['main', 'pii', 'guard', 'acme', 'beta'].map((name) => [
    name,
    draftFor(name, simulation, random),
  ]);
  await simulation.start(Object.fromEntries(first));

  for (let step = 0; step < STEPS; step++) await takeStep(simulation, random);

  await simulation.heal();
  await simulation.deleteAll();
});
