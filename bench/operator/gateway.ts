// One Gateway with two replicas in a namespace of its own, watched so that nothing has to poll the API server.
import { EventEmitter, once } from 'node:events';
import type { Kind } from '../../src/api/resource.ts';
import { KubeClient } from '../../src/kube/client.ts';
import { loadCredentials } from '../../src/kube/credentials.ts';
import { SECRET, type KubeObject } from '../../src/kube/objects.ts';
import { Reflector } from '../../src/kube/reflector.ts';
import { conditionOf } from '../../src/operator/child-health.ts';
import { typeOf } from '../../src/operator/cluster/resources.ts';
import { freshNamespace, KUBECONFIG, kubectl } from '../../test/cluster/harness/index.ts';
import { aGateway } from '../../test/support/objects.ts';

const WRITERS = 8;
const GIVE_UP_MS = 20 * 60_000;

export const client = new KubeClient(await loadCredentials(KUBECONFIG), { fieldManager: 'bench' });

export interface Written {
  kind: string;
  metadata: { name: string };
}

function isReady(object: KubeObject | undefined): boolean {
  const ready = object && conditionOf(object, 'Ready');
  return ready?.status === 'True' && ready.observedGeneration === object?.metadata.generation;
}

export async function startBenchGateway(gatewaySpec: object = {}) {
  const namespace = await freshNamespace('bench');
  const changes = new EventEmitter();
  const reflectors = new Map<string, Reflector>();
  for (const kind of ['Gateway', 'Plugin', 'Tenant'] as const) {
    const reflector = new Reflector(client, typeOf(kind), { namespace, onError: console.error });
    reflector.onChange(() => changes.emit('change'));
    reflector.start();
    reflectors.set(kind, reflector);
  }
  const watched = ({ kind, metadata: { name } }: Written) => reflectors.get(kind)?.get({ namespace, name });

  async function write(objects: Written[]) {
    const queue = objects.values();
    const writeSome = async () => {
      for (const object of queue) {
        const type = object.kind === 'Secret' ? SECRET : typeOf(object.kind as Kind);
        await client.apply(type, { ...object, metadata: { name: object.metadata.name, namespace } });
      }
    };
    await Promise.all(Array.from({ length: WRITERS }, writeSome));
  }

  async function ready(objects: Written[], generation = 1) {
    const signal = AbortSignal.timeout(GIVE_UP_MS);
    for (const object of objects.filter(({ kind }) => kind !== 'Secret')) {
      const isDone = () =>
        isReady(watched(object)) && (watched(object)?.metadata.generation ?? 0) >= generation;
      while (!isDone()) await once(changes, 'change', { signal });
    }
  }

  async function close() {
    await Promise.all([...reflectors.values()].map((reflector) => reflector.stop()));
    await kubectl(['delete', 'namespace', namespace, '--timeout=20m']);
  }

  const gateway = aGateway({ replicas: 2, resources: { requests: { cpu: '250m' } }, ...gatewaySpec });
  await write([gateway]);
  await ready([gateway]);
  return { namespace, write, ready, close };
}

export type BenchGateway = Awaited<ReturnType<typeof startBenchGateway>>;
