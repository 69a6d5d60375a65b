import { isDeepStrictEqual } from 'node:util';
import { byName } from '../../api/config.ts';
import { OPS_PORT } from '../../manifests/ports.ts';
import { replicaStatus, type ReplicaStatus } from '../../api/replica-status.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { addressOf, isTrue } from '../child-health.ts';
import { isBeingDeleted } from '../cluster/resources.ts';
import { fetchPodStatus, type LastRead } from '../pod-status.ts';
import { Fleet, type Replica } from './fleet.ts';

const SOONEST_MS = 50;
const LATEST_MS = 3000;
/** Replicas load a revision at nearly the same time, and one pass over the news of all of them is enough. */
const STRAGGLER_WAIT_MS = 500;

interface Heard {
  /** Kept through a silence, so that a slow answer does not make every resource unready. */
  status: ReplicaStatus | undefined;
  isAnswering: boolean;
}

function isServing(pod: KubeObject, heard: Heard | undefined): boolean {
  if (heard?.isAnswering) return heard.status?.ready ?? false;
  if (heard !== undefined && isBeingDeleted(pod)) return false;
  return isTrue(pod, 'Ready');
}

/** Asks the pods of one Gateway what they have loaded. */
export class ReplicaProbe {
  readonly #pods: () => KubeObject[];
  readonly #heard = new Map<string, Heard>();
  #newsAt = performance.now();
  readonly #lastRead: LastRead<ReplicaStatus> = {};
  #untoldSince: number | undefined;

  constructor(pods: () => KubeObject[]) {
    this.#pods = pods;
  }

  /** Short just after something has happened, and longer the quieter it gets. */
  get delayMs(): number {
    return Math.min(LATEST_MS, Math.max(SOONEST_MS, (performance.now() - this.#newsAt) / 4));
  }

  expectNews(): void {
    this.#newsAt = performance.now();
  }

  /** Resolves with whether there is news that calls for a pass. */
  async askAll(): Promise<boolean> {
    const pods = this.#pods();
    const uids = new Set(pods.map(({ metadata }) => metadata.uid));
    for (const uid of this.#heard.keys()) if (!uids.has(uid)) this.#heard.delete(uid);

    const hasNews = (await Promise.all(pods.map((pod) => this.#ask(pod)))).includes(true);
    if (hasNews) {
      this.expectNews();
      this.#untoldSince ??= performance.now();
    }
    if (this.#untoldSince === undefined) return false;

    const revisions = new Set(this.#heard.values().map(({ status }) => status?.revision));
    if (revisions.size > 1 && performance.now() - this.#untoldSince < STRAGGLER_WAIT_MS) return false;
    this.#untoldSince = undefined;
    return true;
  }

  /** A pod that has become ready since it was last asked is asked first. */
  async fleet(): Promise<Fleet> {
    const pods = this.#pods().filter((pod) => addressOf(pod) !== undefined);
    const heardOf = (pod: KubeObject): Heard | undefined => this.#heard.get(pod.metadata.uid);
    const newcomers = pods.filter((pod) => isTrue(pod, 'Ready') && heardOf(pod)?.status?.ready !== true);
    await Promise.all(newcomers.map((pod) => this.#ask(pod)));

    const replicas = pods.map((pod): Replica => ({
      name: pod.metadata.name,
      serving: isServing(pod, heardOf(pod)),
      status: heardOf(pod)?.status,
    }));
    return new Fleet(replicas.toSorted(byName));
  }

  async #ask(pod: KubeObject): Promise<boolean> {
    const address = addressOf(pod);
    if (address === undefined) return false;
    const answer = await fetchPodStatus(address, OPS_PORT, replicaStatus, this.#lastRead);

    const before = this.#heard.get(pod.metadata.uid);
    const now = { status: answer ?? before?.status, isAnswering: answer !== undefined };
    this.#heard.set(pod.metadata.uid, now);
    return !isDeepStrictEqual(now, before);
  }
}
