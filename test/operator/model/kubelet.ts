// Starts and stops pods. A pod reads its variables once, when it starts, from the objects as they are then.
import { dataOf } from '../../../src/kube/data.ts';
import type { ApiServer, Json, Stored } from './api-server.ts';
import { isLeaving, isReady } from './controllers.ts';
import { Replica } from './replica.ts';

export const MISSING_IMAGE = 'guard:missing';
const GRACE_MS = 5000;

export interface Process {
  pod: string;
  /** The name of its Deployment. */
  instance: string;
  address: string;
  image: string;
  env: Record<string, string | undefined>;
  replica?: Replica;
}

function sourceOf({ secretKeyRef, configMapKeyRef }: Json = {}) {
  if (secretKeyRef) return { plural: 'secrets', ...secretKeyRef };
  return configMapKeyRef && { plural: 'configmaps', ...configMapKeyRef };
}

/** The Secrets and ConfigMaps without which a pod cannot start. */
export function needsOf({
  containers,
  volumes = [],
}: Json): { plural: string; name: string; key?: string }[] {
  const variables = containers.flatMap(({ env = [] }: Json) => env);
  const mounted = volumes.map(({ secret, configMap }: Json) =>
    sourceOf({ secretKeyRef: secret && { ...secret, name: secret.secretName }, configMapKeyRef: configMap }),
  );
  const sources = [...variables.map(({ valueFrom }: Json) => sourceOf(valueFrom)), ...mounted];
  return sources.filter((source) => source !== undefined && !source.optional);
}

export class Kubelet {
  readonly unpullable = new Set([MISSING_IMAGE]);
  /** By the pod's name. */
  readonly processes = new Map<string, Process>();
  readonly #api: ApiServer;
  readonly #stopping = new Set<string>();

  constructor(api: ApiServer) {
    this.#api = api;
  }

  /** A pod that is being deleted still takes calls, until its grace period ends. */
  serving(instance: string) {
    return [...this.processes.values()].filter(
      (process) => process.instance === instance && isReady(this.#api.get('pods', process.pod)),
    );
  }

  /** What the pod needs and cannot find. */
  lacks(pod: Stored) {
    return needsOf(pod.spec).filter((source) => this.#read(source) === undefined);
  }

  async run() {
    for (const name of this.processes.keys()) if (!this.#api.get('pods', name)) this.processes.delete(name);
    for (const { replica } of this.processes.values()) await replica?.follow();
    for (const pod of this.#api.list('pods')) {
      const { name } = pod.metadata;
      if (isLeaving(pod)) this.#stop(name);
      else this.#api.replace('pods', { metadata: { name }, status: this.#statusOf(pod) });
    }
  }

  /** The container ends, and starts again in the same pod. */
  restartContainer(name: string) {
    this.processes.delete(name);
    this.#api.replace('pods', { metadata: { name }, status: { phase: 'Running' } });
  }

  #stop(name: string) {
    if (this.#stopping.has(name)) return;
    this.#stopping.add(name);
    const remove = () => {
      this.processes.delete(name);
      if (this.#api.get('pods', name)) this.#api.erase('pods', name);
    };
    setTimeout(remove, this.processes.has(name) ? GRACE_MS : 0);
  }

  #read({ plural, name, key }: ReturnType<typeof needsOf>[number]) {
    const object = this.#api.get(plural, name);
    return object && (key === undefined ? '' : dataOf(object).get(key));
  }

  #statusOf(pod: Stored) {
    const process = this.processes.get(pod.metadata.name);
    if (process === undefined) return this.#obstacleTo(pod) ?? this.#start(pod);
    const isUp = process.replica === undefined || process.replica.config !== undefined;
    const conditions = [{ type: 'Ready', status: isUp ? 'True' : 'False' }];
    return { phase: 'Running', podIP: process.address, conditions };
  }

  #obstacleTo(pod: Stored) {
    const waitingFor = (reason: string) => ({
      phase: 'Pending',
      containerStatuses: [
        { name: pod.spec.containers[0].name, state: { waiting: { reason } }, lastState: {} },
      ],
    });
    if (pod.spec.nodeSelector !== undefined) {
      const unscheduled = { type: 'PodScheduled', status: 'False', message: 'No node matches.' };
      return { phase: 'Pending', conditions: [unscheduled] };
    }
    if (pod.spec.containers.some(({ image }: Json) => this.unpullable.has(image)))
      return waitingFor('ImagePullBackOff');
    return this.lacks(pod).length > 0 ? waitingFor('CreateContainerConfigError') : undefined;
  }

  #start({ metadata, spec }: Stored) {
    const [{ name, image, env: variables = [] }] = spec.containers;
    const valueOf = ({ value, valueFrom }: Json) => value ?? this.#read(sourceOf(valueFrom));
    const number = this.#api.history.length;
    const process = {
      pod: metadata.name,
      instance: metadata.labels!['app.kubernetes.io/instance']!,
      address: `10.0.${number >> 8}.${number & 255}`,
      image,
      env: Object.fromEntries(variables.map((variable: Json) => [variable.name, valueOf(variable)])),
      replica: name === 'gateway' ? new Replica(this.#api, image) : undefined,
    };
    this.processes.set(metadata.name, process);
    return { phase: 'Running', podIP: process.address };
  }
}
