import { isDeepStrictEqual } from 'node:util';
import { isJsonObject } from '../util/json.ts';
import { resourceId, type Resource } from '../api/resource.ts';
import type { History } from '../api/snapshot.ts';
import { compile, type Compiled } from '../compile/compile.ts';
import { nextHistories } from '../compile/histories.ts';
import type { ManifestSet } from '../compile/manifest-set.ts';
import { hasError, type Notice, type ResourceManifest } from '../manifests/objects.ts';
import type { ServingGateway } from '../gateway/server/server.ts';
import type { LocalDatabase } from './database.ts';
import type { LocalWorkloads } from './workloads.ts';

/** Each round either settles or rejects a version, so this is only a guard. */
const MAX_ROUNDS = 10;

/** What the operator does for a cluster, for one gateway in this process: compile, load, keep the last good. */
export class LocalRollout {
  readonly #gateway: ServingGateway;
  readonly #workloads: LocalWorkloads;
  readonly #database: LocalDatabase;
  readonly #key: string;
  readonly #workers: number;
  #histories = new Map<string, History>();

  constructor(
    gateway: ServingGateway,
    workloads: LocalWorkloads,
    database: LocalDatabase,
    { key, workers }: { key: string; workers: number },
  ) {
    this.#gateway = gateway;
    this.#workloads = workloads;
    this.#database = database;
    this.#key = key;
    this.#workers = workers;
  }

  /** With `allOrNothing`, manifests that have an error are not loaded at all. */
  async apply(manifests: ManifestSet, gateway: ResourceManifest, allOrNothing: boolean): Promise<Notice[]> {
    // Every save retries the versions that failed to load.
    this.#histories = new Map([...this.#histories].map(([id, { lastGood }]) => [id, { lastGood }]));
    const { orphans } = manifests;
    const orphanNotices = orphans.map((orphan) => manifests.orphanNotice(orphan, 'error'));
    // A typo in gatewayRef is a bad edit like any other, and must not take a resource out of force.
    const keptOrphans = orphans
      .filter((orphan) => this.#histories.has(resourceId(orphan)))
      .map((orphan) => ({ ...orphan, spec: Object.assign({}, orphan.spec, { gatewayRef: undefined }) }));
    const members = [...manifests.membersOf(gateway), ...keptOrphans];

    const databaseNotices = await this.#database.choose(manifests, gateway);

    for (let round = 1; ; round += 1) {
      const compiled = await this.#compile(manifests, gateway, members);
      const outcomes = new Map(compiled.outcomes);
      for (const orphan of keptOrphans) outcomes.delete(resourceId(orphan));
      const notices = [...manifests.notices, ...orphanNotices, ...manifests.locate({ outcomes }, 'error')];
      // A migration cannot be taken back, so none runs for manifests that will not be loaded.
      if (round === 1 && !(allOrNothing && hasError([...notices, ...databaseNotices]))) {
        databaseNotices.push(...(await this.#database.provision(compiled, manifests, gateway)));
      }
      notices.push(...databaseNotices);
      if (allOrNothing && hasError(notices)) return notices;

      const histories = await this.#load(compiled, members);
      if (isDeepStrictEqual(histories, this.#histories) || round === MAX_ROUNDS) return notices;
      this.#histories = histories;
    }
  }

  async #compile(manifests: ManifestSet, gateway: Resource, members: readonly Resource[]): Promise<Compiled> {
    const workloads = members.filter(({ spec }) => isJsonObject(spec) && 'workload' in spec);
    await this.#workloads.reservePorts(workloads.length);
    return compile({
      target: 'local',
      gateway,
      members,
      secrets: manifests.secrets,
      configMaps: manifests.configMaps,
      histories: this.#histories,
      installation: { key: this.#key },
      localDatabase: this.#database.address,
      localWorkers: this.#workers,
      now: new Date(),
      workloadAddress: this.#workloads.address,
      // It is listening before the config is loaded.
      canAnswer: () => true,
    });
  }

  async #load(compiled: Compiled, members: readonly ResourceManifest[]): Promise<Map<string, History>> {
    const { outcomes, inForce } = compiled;
    const unstarted = await this.#workloads.start(compiled, members);
    const rejecting = nextHistories(outcomes, this.#histories, { isGood: () => false, failures: unstarted });
    // A last good version that will not start again stays in the chain, and onError decides.
    const isNewlyRejected = [...outcomes.values()].some(({ current }) =>
      unstarted.some(({ version }) => version === current?.version),
    );
    if (inForce === undefined || isNewlyRejected) return rejecting;

    if (this.#gateway.status().revision !== inForce.config.revision) await this.#gateway.load(inForce.config);
    await this.#workloads.stopUnused(compiled);
    const { versions, failures } = this.#gateway.status();
    const enforced = new Set(versions);
    return nextHistories(outcomes, this.#histories, {
      isGood: (_id, version) => enforced.has(version),
      failures,
    });
  }
}
