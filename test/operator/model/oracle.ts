// The promises that must hold, judged by what the user wrote and what the pods run.
import { isDeepStrictEqual } from 'node:util';
import type { Snapshot } from '../../../src/api/snapshot.ts';
import { dataOf } from '../../../src/kube/data.ts';
import { historiesIn } from '../../../src/operator/children/last-good.ts';
import { MANAGED_BY_LABEL } from '../../../src/operator/children/meta.ts';
import type { Change, Json, Stored } from './api-server.ts';
import { isReady, readyOf } from './controllers.ts';
import { needsOf } from './kubelet.ts';
import { publishedConfig, publishedIndex } from './replica.ts';
import { acceptedKeys, grantedKeys, isInvalid, isPaused, isStuck, loadedEntry, NAMES } from './resources.ts';
import { PLUGINS, resourceOf, secretValue, startedProcess, TENANTS } from './resources.ts';
import { SETTINGS, wantedEntry, wantedProcess, type Version } from './resources.ts';
import type { World } from './world.ts';

const show = (value: unknown) => JSON.stringify(value);

export class Oracle {
  /** Each starts with the name of the check that failed. */
  readonly violations = new Set<string>();
  /** While a restore has not brought the last good versions back, the operator cannot know them. */
  isExcused = false;
  readonly #world: World;
  /** For each resource that has been Ready: what it was then, and all that has been written since. */
  readonly #sinceReady = new Map<string, { specs: Json[]; settings: Set<string | undefined> }>();

  constructor(world: World) {
    this.#world = world;
    world.onMove = () => this.#checkStrength();
    world.api.listeners.add((change) => this.#checkTurnsReady(change));
  }

  /** Call it after each write of the user's. */
  noteEdits() {
    for (const [name, { specs, settings }] of this.#sinceReady) {
      const { spec, setting } = this.#written(name);
      if (spec === undefined) this.#sinceReady.delete(name);
      else if (!isInvalid(spec) && !specs.includes(spec)) specs.push(spec);
      settings.add(setting);
    }
    if (!resourceOf(this.#world.api, 'main')) this.#sinceReady.clear();
  }

  async checkSettled() {
    const { api } = this.#world;
    await publishedConfig(api).catch((error: Error) => this.#fail('whole config', error.message));
    this.#checkStrength();
    this.#checkRevocations();
    this.#checkPodsCanStart();
    const storedVersions = this.#storedVersions();
    for (const name of NAMES) {
      const object = resourceOf(api, name);
      if (object === undefined) continue;
      const stored = storedVersions.get(name);
      if (stored && isStuck(stored.spec)) this.#fail('last good ran', `that of ${name} has never started`);
      if (readyOf(object)?.observedGeneration !== object.metadata.generation)
        this.#fail('fresh status', `${name} has none for its generation`);
      else if (isReady(object)) this.#checkReady(name, stored);
      else if (this.#shouldBeReady(object)) this.#fail('fail alone', `${name}: ${show(readyOf(object))}`);
    }
  }

  /** For when no fault is left, and every spec is valid. */
  checkNothingUnused() {
    const { api } = this.#world;
    const pods = api.list('pods').flatMap(({ spec }) => needsOf(spec));
    const shards = publishedIndex(api)?.shards ?? [];
    const used = [...pods, ...shards.map(({ kind, name }) => ({ plural: `${kind.toLowerCase()}s`, name }))];
    const hasGateway = resourceOf(api, 'main') !== undefined;
    const hasPods = (name: string) => hasGateway && (name === 'main' || resourceOf(api, name)?.spec.workload);

    for (const plural of api.plurals) {
      for (const { metadata } of api.list(plural)) {
        const { name, labels, deletionTimestamp } = metadata;
        if (deletionTimestamp) this.#fail('nothing unused', `${plural}/${name} is never deleted`);
        if (labels?.[MANAGED_BY_LABEL] === undefined) continue;
        const isContent = ['secrets', 'configmaps'].includes(plural) && !api.get('certificates', name);
        const isState = /^main-gateway-(config|key|tls|last-good-.*)$/.test(name);
        const isUsed =
          !isContent || isState || used.some((each) => each.plural === plural && each.name === name);
        if (!hasPods(name.split('-')[0]!) || !isUsed)
          this.#fail('nothing unused', `${plural}/${name} is left`);
      }
    }
    const chains = this.#world.replicas.flatMap(({ config }) => config!.plugins.map(({ name }) => name));
    for (const name of [...this.#storedVersions().keys(), ...chains])
      if (!resourceOf(api, name)) this.#fail('nothing unused', `a version of the deleted ${name} is kept`);
    for (const { hasDeadToken } of this.#world.replicas)
      if (hasDeadToken) this.#fail('pods recover', 'a replica still has a dead token');
  }

  #fail(check: string, detail: string) {
    this.violations.add(`${check}: ${detail}`);
  }

  #written(name: string): Version {
    const { api } = this.#world;
    return { spec: resourceOf(api, name)?.spec, setting: secretValue(api, `${name}-settings`, 'value') };
  }

  #storedVersions() {
    const secrets = this.#world.api
      .list('secrets')
      .filter(({ metadata }) => /-last-good-/.test(metadata.name));
    const histories = secrets.flatMap((secret) => historiesIn(dataOf(secret)) ?? []);
    return new Map(histories.map(([id, { lastGood }]) => [id.split('/')[2]!, lastGood]));
  }

  /** What the serving pods run of a Gateway or a Plugin, where that is none of these versions. */
  #departuresFrom(name: string, versions: Version[]) {
    const { replicas, kubelet } = this.#world;
    const entries = replicas.map(({ config }) => loadedEntry(config!, name));
    const isCalled = entries.some((entry) => entry && 'type' in entry && entry.type === 'external');
    const workloadPods = isCalled ? kubelet.serving(`${name}-plugin`) : [];
    const processes = (name === 'main' ? kubelet.serving('main-gateway') : workloadPods).map(startedProcess);
    return [
      ...entries.filter(
        (entry) => !versions.some((version) => isDeepStrictEqual(entry, wantedEntry(version))),
      ),
      ...processes.filter(
        (process) => !versions.some((version) => isDeepStrictEqual(process, wantedProcess(version))),
      ),
    ].map((found) => show(found ?? 'nothing'));
  }

  #checkStrength() {
    if (this.isExcused) return;
    for (const [name, { specs, settings }] of this.#sinceReady) {
      const versions = specs.flatMap((spec) => [...settings].map((setting) => ({ spec, setting })));
      for (const found of this.#departuresFrom(name, versions))
        this.#fail(
          'never weaker',
          `${name} runs as ${found}, which is neither its last good version nor a later one`,
        );
    }
  }

  /** Ready must not come early. A Secret may have changed just now, so any of its values will do. */
  #checkTurnsReady({ before, after }: Change) {
    const isReadyNow = (object?: Stored) =>
      isReady(object) && readyOf(object).observedGeneration === object!.metadata.generation;
    if (!after?.apiVersion?.startsWith('hookgate') || isReadyNow(before) || !isReadyNow(after)) return;
    const { name } = after.metadata;
    if (!isDeepStrictEqual(this.#storedVersions().get(name)?.spec, after.spec))
      this.#fail('ready is stored', `${name} turned Ready before it was stored`);
    if (TENANTS.includes(name)) return;
    const versions = SETTINGS.map((setting) => ({ spec: after.spec, setting }));
    for (const found of this.#departuresFrom(name, versions))
      this.#fail('ready is enforced', `${name} turned Ready while a pod ran ${found}`);
  }

  #checkReady(name: string, stored: Snapshot | undefined) {
    const { api, replicas, kubelet } = this.#world;
    const version = this.#written(name);
    const fail = (detail: string) => this.#fail('ready is enforced', `${name} is Ready, but ${detail}`);
    if (replicas.length === 0) fail('no replica serves');
    if (replicas.some(({ isSilent }) => isSilent)) fail('a replica is silent');
    if (version.spec.workload && kubelet.serving(`${name}-plugin`).length === 0) fail('it has no pod');
    for (const { config } of replicas) {
      if (name === 'main' && config!.revision !== publishedIndex(api)?.revision) fail('a replica is behind');
      if (!PLUGINS.includes(name) && !isDeepStrictEqual(acceptedKeys(config!, name), grantedKeys(api, name)))
        fail('a replica has other keys');
    }
    if (!TENANTS.includes(name)) {
      for (const found of this.#departuresFrom(name, [version])) fail(`a pod runs ${found}`);
      this.#sinceReady.set(name, { specs: [version.spec], settings: new Set([version.setting]) });
    }

    const isStored =
      isDeepStrictEqual(stored?.spec, version.spec) &&
      Object.values(stored!.secretValues).every((value) => value === version.setting);
    if (!isStored)
      this.#fail('ready is stored', `${name} is Ready, but its last good version is ${show(stored)}`);
  }

  #checkRevocations() {
    const { api, replicas } = this.#world;
    // Nothing can reach an old replica with a dead token, until it is replaced.
    for (const { config } of replicas.filter(({ isOld, hasDeadToken }) => !(isOld && hasDeadToken))) {
      for (const name of ['main', ...TENANTS]) {
        const granted = grantedKeys(api, name);
        if (acceptedKeys(config!, name).some((key) => !granted.includes(key)))
          this.#fail('revocation', `a replica takes a key that ${name} no longer grants`);
      }
    }
  }

  #checkPodsCanStart() {
    const { api, kubelet } = this.#world;
    for (const pod of api.list('pods')) {
      if (!kubelet.processes.has(pod.metadata.name)) continue;
      for (const { plural, name } of kubelet.lacks(pod))
        this.#fail('pods can restart', `${pod.metadata.name} needs ${plural}/${name}, which is gone`);
    }
  }

  /** Nothing stands in its way, unless a refused delete or another member's trouble is allowed to. */
  #shouldBeReady(object: Stored) {
    const { api, faults, replicas, kubelet, image } = this.#world;
    const isSound = (each: Stored | undefined) =>
      each !== undefined && !isInvalid(each.spec) && !isStuck(each.spec) && !isPaused(each);
    // The resource whose child cannot be deleted may say so.
    const isHarmless = ({ verbs }: (typeof faults.denials)[number]) =>
      isDeepStrictEqual(verbs, ['delete']) && object.kind === 'Tenant';
    return (
      isSound(object) &&
      isSound(resourceOf(api, 'main')) &&
      faults.quotas.size === 0 &&
      faults.denials.every(isHarmless) &&
      !kubelet.unpullable.has(image) &&
      !replicas.some(({ isSilent }) => isSilent)
    );
  }
}
