import { rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hang, refuse, reset } from '../../kube/scripted-server.ts';
import { configFromYaml } from '../../support/manifests.ts';
import { keyOf, manifests, tenant } from '../core/manifests.ts';
import { publication, startPod } from './pod.ts';

const auth = { apiKeys: [keyOf('ci')] };
const WITH_ANN = manifests({ auth }, tenant('acme', { apiKeys: [keyOf('ann')] }));
const WITHOUT_ANN = manifests({ auth }, tenant('acme'));
const granted = (sequence?: number) => publication(sequence, WITH_ANN);
const revoked = (sequence?: number) => publication(sequence, WITHOUT_ANN);

const FOLLOWING = 'following the mounted copy of the config';
const RECOVERED = 'following the API server again';

function cutOff({ api }: Awaited<ReturnType<typeof startPod>>) {
  api.fail(refuse(403));
  api.dropWatches();
}

describe('a pod that cannot read the API', () => {
  it.each([
    ['its token is dead, and its watch goes on', refuse(401), false, 1],
    ['its token is dead, and it has two workers', refuse(401), false, 2],
    ['its Role is gone', refuse(403), true, 1],
    ['the server is down', reset, true, 1],
  ])('follows the mounted copy, and says so, while %s', async (_when, fault, endsWatch, workers) => {
    const pod = await startPod(granted(1), workers);
    expect(await pod.answersTo('ann')).toEqual([200]);
    expect(await pod.metrics()).toContain('hookgate_follows_mounted_copy 0\n');
    const before = pod.logged(FOLLOWING).length;

    pod.api.fail(fault);
    if (endsWatch) pod.api.dropWatches();
    pod.api.publish(revoked(2));
    await expect.poll(pod.status).toMatchObject({ followsMountedCopy: true });
    pod.mount(revoked(2));

    await pod.loaded(revoked(2));
    await pod.polled();
    expect([await pod.answersTo('ann'), await pod.answersTo('ci')]).toEqual([[401], [200]]);
    expect(await pod.metrics()).toContain('hookgate_follows_mounted_copy 1\n');

    pod.api.fail(undefined);
    await expect.poll(pod.status).not.toHaveProperty('followsMountedCopy');
    expect([pod.logged(FOLLOWING).length, pod.logged(RECOVERED).length]).toEqual([before + 1, before + 1]);
    pod.api.publish(granted(3));
    await pod.loaded(granted(3));
  });

  it('is not held up by a request that hangs', async () => {
    const pod = await startPod(granted(1));

    pod.api.fail(hang);
    pod.api.publish(revoked(2));
    await expect.poll(pod.status).toMatchObject({ followsMountedCopy: true });
    pod.mount(revoked(2));

    await pod.loaded(revoked(2));
    expect(pod.logged(FOLLOWING).at(-1)).toMatchObject({ cause: 'The API server does not answer.' });
  });

  it('hears of a change that its watch keeps from it', async () => {
    const pod = await startPod(granted(1));
    await pod.polled();

    pod.api.silenceWatches();
    pod.api.fail(refuse(401));
    pod.mount(revoked(2));

    await pod.loaded(revoked(2));
    await expect.poll(pod.status).toMatchObject({ followsMountedCopy: true });
  });

  it('tries again when the copy is caught half way through an update', async () => {
    const pod = await startPod(revoked(1));
    cutOff(pod);

    pod.mountIndex(granted(2));
    await pod.polled();
    expect(await pod.answersTo('ann')).toEqual([401]);
    expect(pod.logged('cannot read the mounted copy yet')).not.toEqual([]);
    pod.mount(granted(2));

    await pod.loaded(granted(2));
  });

  it('takes changes even if its memory volume cannot be written', async () => {
    const pod = await startPod(granted(1));
    cutOff(pod);

    rmSync(dirname(pod.keptFile), { recursive: true });
    pod.mount(revoked(2));

    await pod.loaded(revoked(2));
  });
});

describe('a revoked key does not come back', () => {
  it.each([
    ['is older', 1],
    ['has no sequence', undefined],
  ])('from a mounted copy that %s, even after a restart', async (_which, sequence) => {
    const pod = await startPod(granted(sequence));
    pod.api.publish(revoked(2));
    await pod.loaded(revoked(2));

    cutOff(pod);
    await pod.polled();
    expect(await pod.answersTo('ann')).toEqual([401]);
    await pod.restart();
    await pod.polled();

    await pod.loaded(revoked(2));
    expect(await pod.answersTo('ann')).toEqual([401]);
    expect(pod.logged('config read').at(-1)).toMatchObject({ from: 'the memory volume' });
  });

  it('when the config went from A to B to A, and the pod never saw B', async () => {
    const pod = await startPod(revoked(1));
    pod.api.publish(revoked(3));
    await expect.poll(pod.keptSequence).toBe(3);

    cutOff(pod);
    pod.mount(granted(2));
    await pod.polled();
    await pod.restart();
    await pod.polled();

    await pod.loaded(revoked(3));
    expect(pod.logged('config read').map(({ revision }) => revision)).not.toContain(granted().index.revision);
  });

  it('from a memory volume that is older than the mounted copy', async () => {
    const pod = await startPod(granted(1));
    cutOff(pod);

    await pod.restart(() => pod.mount(revoked(2)));

    await pod.loaded(revoked(2));
    expect(pod.logged('config read').slice(1)).toMatchObject([{ from: 'the mounted copy' }]);
  });

  it('from a watch that is behind the mounted copy', async () => {
    const pod = await startPod(granted(1));
    await pod.polled();
    pod.api.fail(refuse(401));
    pod.mount(revoked(3));
    await pod.loaded(revoked(3));

    // The pod still has every shard of this one.
    pod.api.replay(granted(2));

    await expect.poll(pod.status).toMatchObject({ followsMountedCopy: true });
    expect(await pod.answersTo('ann')).toEqual([401]);
  });
});

it.each([
  ['a lower sequence, as after a restore of etcd', 1],
  ['no sequence, as from an earlier operator', undefined],
])('believes an API server that has %s', async (_what, sequence) => {
  const pod = await startPod(granted(5));

  pod.api.publish(revoked(sequence));

  await pod.loaded(revoked(sequence));
  await pod.polled();
  expect(await pod.answersTo('ann')).toEqual([401]);
});

it('boots from the memory volume of the first release, or else from any mounted copy', async () => {
  const pod = await startPod(granted());
  cutOff(pod);

  await pod.restart(() => writeFileSync(pod.keptFile, JSON.stringify(configFromYaml(WITHOUT_ANN))));
  await pod.loaded(revoked());
  await pod.restart(() => rmSync(pod.keptFile));
  await pod.loaded(granted());

  const sources = pod.logged('config read').map(({ from }) => from);
  expect(sources.slice(1)).toEqual(['the memory volume', 'the mounted copy']);
});
