// A namespace of a test's own, with an upstream for its Gateway to call.
import { afterAll, expect } from 'vitest';
import { resourceId, type Kind } from '../../src/api/resource.ts';
import { slotOf } from '../../src/api/shards.ts';
import { echo, startCrm } from '../support/crm.ts';
import { yamlOf } from '../support/objects.ts';
import {
  apply,
  BRIDGE_ADDRESS,
  buildImage,
  deleteNamespace,
  freshNamespace,
  getJson,
  type Printed,
} from './harness/index.ts';
import { kubectl } from './harness/index.ts';
import { LeakSearch } from './leaks.ts';

export const GATEWAY_PODS = 'app.kubernetes.io/instance=main-gateway';

export function moderationImage() {
  return buildImage({ name: 'moderation', context: 'examples/moderation' });
}

/** Call it at the top of a file. The file fails if, at its end, a value of the namespace's Secrets is in the open. */
export async function setUpNamespace(prefix: string) {
  const namespace = await freshNamespace(prefix);
  const crm = await startCrm(BRIDGE_ADDRESS);
  const leakSearch = new LeakSearch(namespace);
  afterAll(async () => {
    crm.close();
    const { leaks } = await leakSearch.search().finally(() => deleteNamespace(namespace));
    expect(leaks).toEqual([]);
  });

  const run = (...args: string[]) => kubectl(['--namespace', namespace, ...args]);
  const get = (...what: string[]) => getJson(namespace, ...what);

  async function conditions(resource: string) {
    const { metadata, status } = await get(resource);
    const current = (status.conditions ?? []).filter(
      (each: Printed) => each.observedGeneration === metadata.generation,
    );
    return Object.fromEntries(current.map((each: Printed) => [each.type, each]));
  }

  async function pods(selector: string) {
    const { items } = await get('pods', '--selector', selector);
    return items.filter((pod: Printed) => pod.metadata.deletionTimestamp === undefined);
  }

  /** One URL for each replica, so that a test can tell that all of them enforce a change. */
  async function replicaUrls(): Promise<string[]> {
    return (await pods(GATEWAY_PODS)).map((pod: Printed) => `http://${pod.status.podIP}:8080/mcp`);
  }

  return {
    namespace,
    crm,
    run,
    get,
    conditions,
    pods,
    podNames: async (selector: string): Promise<string[]> =>
      (await pods(selector)).map(({ metadata }: Printed) => metadata.name),
    replicaUrls,
    searchForLeaks: () => leakSearch.search(),
    apply: (...objects: object[]) => {
      for (const object of objects) leakSearch.remember(object);
      return apply(yamlOf(...objects), namespace);
    },
    patch: (resource: string, spec: object) =>
      run('patch', resource, '--type=merge', '--patch', JSON.stringify({ spec })),
    names: async (kinds: string) => (await run('get', kinds, '--output=name')).split('\n').filter(Boolean),
    serviceUrl: async () => `http://${(await get('service/main-gateway')).spec.clusterIP}:8080/mcp`,
    askEveryReplica: async (text: string, key?: string) =>
      Promise.all((await replicaUrls()).map((url) => echo(url, text, key))),
    reasonOf: async (resource: string) => (await conditions(resource)).Ready?.reason,

    /** Resolves once the operator has made a pass over it. */
    askForReconcile: async (resource: string, request: string) => {
      await run('annotate', '--overwrite', resource, `hookgate.dev/reconcile-requested-at=${request}`);
      await expect.poll(async () => (await get(resource)).status.lastHandledReconcileAt).toBe(request);
    },

    /** The Ready condition's message, once it is false for this reason. */
    notReady: async (resource: string, reason: string) => {
      await expect.poll(() => conditions(resource)).toMatchObject({ Ready: { status: 'False', reason } });
      return (await conditions(resource)).Ready.message as string;
    },

    /** The generation that is stored as the last good one of a member of Gateway `main`, or of that itself. */
    lastGoodGeneration: async (kind: Kind, name: string): Promise<number | undefined> => {
      const id = resourceId({ kind, namespace, name });
      const { items } = await get(
        'secrets',
        `--field-selector=metadata.name=main-gateway-last-good-${slotOf(id)}`,
      );
      if (items.length === 0) return undefined;
      return JSON.parse(decoded(items[0])['histories.json']!).histories[id]?.lastGood?.generation;
    },

    ready: async (...resources: string[]) => {
      await run('wait', '--for=condition=Ready', '--timeout=240s', ...resources).catch(async (error) => {
        throw new Error(`${error.message}\n${await run('get', 'hookgate,pods', '--output=wide')}`);
      });
    },

    /** The Stalled condition, once it has this reason. */
    stalled: async (resource: string, reason: string) => {
      await expect
        .poll(() => conditions(resource))
        .toMatchObject({ Stalled: { reason }, Ready: { status: 'False' } });
      return (await conditions(resource)).Stalled.message as string;
    },
  };
}

export type Fixture = Awaited<ReturnType<typeof setUpNamespace>>;

export function decoded(secret: { data: Record<string, string> }) {
  return Object.fromEntries(
    Object.entries(secret.data).map(([key, value]) => [key, Buffer.from(value, 'base64').toString()]),
  );
}
