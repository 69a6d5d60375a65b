import { isDeepStrictEqual } from 'node:util';
import { byName } from '../../api/config.ts';
import { OPS_PORT } from '../../manifests/ports.ts';
import { replicaStatus, type ReplicaStatus } from '../../api/replica-status.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { addressOf, isTrue, templateOfPod } from '../child-health.ts';
import { isBeingDeleted } from '../cluster/resources.ts';
import { fetchPodStatus, type LastRead } from '../pod-status.ts';
import { Fleet, type Replica } from './fleet.ts';

const SOONEST_MS = 50;
const LATEST_MS = 3000;
/** Replicas load a revision at nearly the same time, and one pass after all have done so is enough. */
const STRAGGLER_WAIT_MS = 500;
/** After this long without an answer, nothing is known of what a replica enforces. */
const MAX_SILENCE_MS = 10_000;

interface LastAnswer {
  /** Kept for a while if the pod does not answer, so that a slow answer does not make every resource unready. */
  status: ReplicaStatus | undefined;
  isAnswering: boolean;
}

function isServing(pod: KubeObject, lastAnswer: LastAnswer | undefined): boolean {
  if (lastAnswer?.isAnswering) return lastAnswer.status?.ready ?? false;
  if (lastAnswer !== undefined && isBeingDeleted(pod)) return false;
  return isTrue(pod, 'Ready');
}

/** Asks the pods of one Gateway what they have loaded. */
export class ReplicaProbe {
  readonly #pods: () => KubeObject[];
  readonly #lastAnswer = new Map<string, LastAnswer>();
  /** By pod uid. */
  readonly #silentSince = new Map<string, number>();
  #changedAt = performance.now();
  readonly #lastRead: LastRead<ReplicaStatus> = {};
  #unreportedSince: number | undefined;

  constructor(pods: () => KubeObject[]) {
    this.#pods = pods;
  }

  /** Short just after something has happened, and longer the quieter it gets. */
  get delayMs(): number {
    return Math.min(LATEST_MS, Math.max(SOONEST_MS, (performance.now() - this.#changedAt) / 4));
  }

  expectChange(): void {
    this.#changedAt = performance.now();
  }

  /** Resolves with whether a status has changed, so that the Gateway needs a pass. */
  async askAll(): Promise<boolean> {
    const pods = this.#pods();
    const uids = new Set(pods.map(({ metadata }) => metadata.uid));
    for (const byUid of [this.#lastAnswer, this.#silentSince])
      for (const uid of byUid.keys()) if (!uids.has(uid)) byUid.delete(uid);

    const hasChanged = (await Promise.all(pods.map((pod) => this.#ask(pod)))).includes(true);
    if (hasChanged) {
      this.expectChange();
      this.#unreportedSince ??= performance.now();
    }
    if (this.#unreportedSince === undefined) return false;

    const revisions = new Set(this.#lastAnswer.values().map(({ status }) => status?.revision));
    if (revisions.size > 1 && performance.now() - this.#unreportedSince < STRAGGLER_WAIT_MS) return false;
    this.#unreportedSince = undefined;
    return true;
  }

  /** A pod that has become ready since it last answered is asked first. A silent one must not slow each pass. */
  async fleet(): Promise<Fleet> {
    const pods = this.#pods().filter((pod) => addressOf(pod) !== undefined);
    const lastAnswerOf = (pod: KubeObject): LastAnswer | undefined => this.#lastAnswer.get(pod.metadata.uid);
    const newcomers = pods.filter((pod) => {
      const { status } = lastAnswerOf(pod) ?? {};
      return isTrue(pod, 'Ready') && status?.ready !== true && !this.#hasFallenSilent(pod);
    });
    await Promise.all(newcomers.map((pod) => this.#ask(pod)));

    const replicas = pods.map((pod): Replica => ({
      name: pod.metadata.name,
      serving: isServing(pod, lastAnswerOf(pod)),
      template: templateOfPod(pod),
      status: lastAnswerOf(pod)?.status,
    }));
    return new Fleet(replicas.toSorted(byName));
  }

  async #ask(pod: KubeObject): Promise<boolean> {
    const address = addressOf(pod);
    if (address === undefined) return false;
    const answer = await fetchPodStatus(address, OPS_PORT, replicaStatus, this.#lastRead);

    const { uid } = pod.metadata;
    // A pod that is starting is not expected to answer.
    if (answer !== undefined || !isTrue(pod, 'Ready')) this.#silentSince.delete(uid);
    else if (!this.#silentSince.has(uid)) this.#silentSince.set(uid, performance.now());

    const before = this.#lastAnswer.get(uid);
    const remembered = this.#hasFallenSilent(pod) ? undefined : before?.status;
    const now = { status: answer ?? remembered, isAnswering: answer !== undefined };
    this.#lastAnswer.set(uid, now);
    return !isDeepStrictEqual(now, before);
  }

  #hasFallenSilent({ metadata }: KubeObject): boolean {
    const since = this.#silentSince.get(metadata.uid);
    return since !== undefined && performance.now() - since > MAX_SILENCE_MS;
  }
}
