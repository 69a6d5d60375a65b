// What a user can do to the cluster. Each action is logged, and the oracle checks each time that things settle.
import { PAUSE_ANNOTATION } from '../../../src/api/resource.ts';
import type { Change, Stored } from './api-server.ts';
import type { Denial } from './connection.ts';
import { isReady, readyOf } from './controllers.ts';
import { Oracle } from './oracle.ts';
import { NEW_IMAGE } from './replica.ts';
import { manifestOf, NAMES, pluralFor, resourceOf, USERS, writeSecret, type Draft } from './resources.ts';
import { World } from './world.ts';

export class Simulation {
  readonly world: World;
  readonly oracle: Oracle;
  /** For each resource, all that has been written of it, with the newest last. */
  readonly drafts = new Map<string, Draft[]>(NAMES.map((name) => [name, []]));
  readonly #seed: number;
  readonly #log: string[] = [];

  constructor(seed: number, image?: string) {
    this.#seed = seed;
    this.world = new World(seed, image);
    this.oracle = new Oracle(this.world);
    for (const name of NAMES) {
      writeSecret(this.world.api, `${name}-settings`, { value: 'first' });
      this.#writeKeys(name);
    }
  }

  async start(resources: Record<string, Draft>) {
    await this.world.startOperator();
    for (const [name, draft] of Object.entries(resources)) this.write(name, draft);
    await this.settle();
    return this;
  }

  note(step: string) {
    this.#log.push(step);
  }

  /** `Ready`, or the reason why it is not. */
  stateOf(name: string): string | undefined {
    const object = resourceOf(this.world.api, name);
    return isReady(object) ? 'Ready' : readyOf(object)?.reason;
  }

  async settle() {
    if (!this.world.hasOperator) await this.restartOperator();
    await this.world.settle().catch((error: Error) => this.oracle.violations.add(error.message));
    const present = NAMES.filter((name) => resourceOf(this.world.api, name));
    this.note(`  settled: ${present.map((name) => `${name} ${this.stateOf(name)}`).join(', ')}`);
    await this.oracle.checkSettled();
    this.#report();
  }

  write(name: string, draft: Draft) {
    const { api } = this.world;
    if (api.get(pluralFor(name), name) && !resourceOf(api, name)) return;
    this.note(`write ${name} ${JSON.stringify(draft)}`);
    this.drafts.get(name)!.push(draft);
    const { metadata, ...manifest } = manifestOf(name, draft);
    const written = { ...manifest, metadata: { name: metadata.name! } };
    if (resourceOf(api, name)) api.replace(pluralFor(name), written);
    else api.create(pluralFor(name), written);
    this.oracle.noteEdits();
  }

  edit(name: string, changes: Draft) {
    this.write(name, { ...this.drafts.get(name)!.at(-1), ...changes });
  }

  delete(name: string) {
    this.note(`delete ${name}`);
    this.world.api.delete(pluralFor(name), name);
    this.oracle.noteEdits();
  }

  pause(name: string, isPaused: boolean) {
    this.note(`${isPaused ? 'pause' : 'resume'} ${name}`);
    const annotations = { [PAUSE_ANNOTATION]: isPaused ? 'true' : null };
    this.world.api.patch(pluralFor(name), name, { metadata: { annotations } });
  }

  changeSetting(name: string, value: string) {
    this.note(`set the Secret of ${name} to ${value}`);
    writeSecret(this.world.api, `${name}-settings`, { value });
    this.oracle.noteEdits();
  }

  rotateKeys(name: string) {
    this.note(`rotate the keys of ${name}`);
    this.#writeKeys(name);
  }

  fillQuota(plural: string, room = 0) {
    this.note(`leave room for ${room} more ${plural}`);
    this.world.faults.quotas.set(plural, this.world.api.list(plural).length + room);
  }

  deny(denial: Denial) {
    this.note(`deny ${JSON.stringify(denial)}`);
    this.world.faults.denials.push(denial);
  }

  liftFaults() {
    this.note('lift all faults');
    const { faults, kubelet } = this.world;
    faults.lift();
    kubelet.unpullable.delete(NEW_IMAGE);
    for (const { replica } of kubelet.processes.values()) if (replica) replica.isSilent = false;
  }

  /** Deletes one of our objects, or a pod, as someone with kubectl might. */
  remove(plural: string, name: string) {
    this.note(`delete ${plural}/${name}`);
    this.world.api.delete(plural, name);
  }

  async restartOperator() {
    this.note('start the operator anew');
    await this.world.startOperator();
  }

  async upgrade({ isStuck }: { isStuck: boolean }) {
    this.note(`upgrade${isStuck ? ', to an image that the nodes cannot pull' : ''}`);
    this.world.image = NEW_IMAGE;
    if (isStuck) this.world.kubelet.unpullable.add(NEW_IMAGE);
    await this.world.startOperator();
  }

  /** As an autoscaler does. Whatever is Ready before and after must be Ready all along. */
  async scaleUp(deployment: string) {
    const { api, faults } = this.world;
    this.note(`scale up ${deployment}`);
    const from = api.history.length;
    const replicas = api.get('deployments', deployment)!.spec.replicas + 1;
    api.patch('deployments', deployment, { spec: { replicas } }, 'autoscaler');
    const mayFlip = faults.flakyWrites > 0;
    await this.settle();

    const flips = ({ plural, before, after }: Change) =>
      plural !== 'pods' && isReady(before) && !isReady(after);
    const flipped = api.history.slice(from).filter(flips);
    for (const { metadata } of flipped.map(({ before }) => before as Stored)) {
      if (!mayFlip && this.stateOf(metadata.name) === 'Ready')
        this.oracle.violations.add(`steady: a scale-up made ${metadata.name} unready`);
    }
    this.#report();
  }

  /** Lifts every fault and mends every spec. All must then be Ready, with nothing unused left. */
  async heal() {
    this.liftFaults();
    for (const name of NAMES) {
      if (name !== 'main' && !resourceOf(this.world.api, name)) continue;
      this.edit(name, { flaw: undefined });
      this.pause(name, false);
    }
    await this.settle();
    this.oracle.checkNothingUnused();
    this.#report();
  }

  async deleteAll() {
    for (const name of NAMES) if (resourceOf(this.world.api, name)) this.delete(name);
    await this.settle();
    this.oracle.checkNothingUnused();
    this.#report();
  }

  #writeKeys(name: string) {
    const { api } = this.world;
    const keys = USERS.map((user) => [user, `${name}-${user}-${api.history.length}`]);
    writeSecret(api, `${name}-keys`, Object.fromEntries(keys));
  }

  #report() {
    if (this.oracle.violations.size === 0) return;
    const errors = [...new Set(this.world.errors.slice(-20))];
    const lines = [...this.oracle.violations, `Seed ${this.#seed}, after these steps:`, ...this.#log];
    throw new Error([...lines, "The operator's last errors:", ...errors].join('\n'));
  }
}
