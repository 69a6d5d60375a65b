import { describe, expect, it } from 'vitest';
import { ENTRIES_KEY } from '../../../src/api/shards.ts';
import { contentHash } from '../../../src/util/hash.ts';
import { refuse } from '../../kube/scripted-server.ts';
import { connectClient } from '../../support/mcp/clients.ts';
import { mcpCaller } from '../core/client.ts';
import { startIssuer } from '../core/issuer.ts';
import { as, bearer, keyOf, manifests, plugin, tenant } from '../core/manifests.ts';
import { startUpstream } from '../core/servers.ts';
import { publication, startPod, type Publication } from './pod.ts';

const auth = { apiKeys: [keyOf('ci'), keyOf('root')] };
const acme = tenant('acme', { apiKeys: [keyOf('ann')] });
const globex = tenant('globex', { apiKeys: [keyOf('bob')] });
const EVERYONE = manifests({ auth }, acme, globex);
const WITHOUT_ANN = manifests({ auth }, globex);

/** Replaces text in the entries of every shard, as another operator might have written them. */
function rewritten({ index, shards: written }: Publication, from: string, to: string): Publication {
  const shards = written.map((shard) => {
    const text = shard.data[ENTRIES_KEY];
    const data = text === undefined ? shard.data : { [ENTRIES_KEY]: text.replaceAll(from, to) };
    return { ...shard, data, hash: contentHash(data) };
  });
  expect(shards).not.toEqual(written);
  const refs = shards.map((shard) => ({ ...shard, data: undefined }));
  return { shards, index: { ...index, revision: contentHash(refs), shards: refs } };
}

function inLaterFormat(sequence: number, yaml: string): Publication {
  const { index, shards } = publication(sequence, yaml);
  const more = [{ kind: 'Bucket' }, { kind: 'Secret', slot: 'models', name: 'config-models', hash: '0' }];
  return { shards, index: { ...index, formatVersion: 99, shards: [index.shards, more].flat() } };
}

function withUnknownFields(sequence: number, yaml: string): Publication {
  const inEntries = rewritten(publication(sequence, yaml), '"generation":', '"color":"red","generation":');
  return rewritten(inEntries, '"sha256":', '"label":"laptop","sha256":');
}

type Pod = Awaited<ReturnType<typeof startPod>>;

async function publishUnreadable(pod: Pod, next: Publication) {
  const taken = () => pod.logged('revocations taken from a config that cannot be read').length;
  const before = taken();
  pod.api.publish(next);
  await expect.poll(taken).toBe(before + 1);
}

describe.each([
  ['a later format', inLaterFormat],
  ['unknown fields', withUnknownFields],
])('from a config with %s, a pod', (_what, unreadable) => {
  const swapped = { user: 'ci', secretKeyRef: keyOf('eve').secretKeyRef };

  it.each([
    ["a Gateway's key is removed", 'ci', 401, manifests({ auth: { apiKeys: [keyOf('root')] } }, acme)],
    ["a Gateway's key is changed", 'ci', 401, manifests({ auth: { apiKeys: [swapped, keyOf('root')] } })],
    ["a Tenant's key is removed", 'ann', 401, manifests({ auth }, tenant('acme'))],
    ['a Tenant is deleted', 'ann', 401, WITHOUT_ANN],
    [
      'a Tenant is suspended',
      'ann',
      403,
      manifests({ auth }, tenant('acme', { ...acme.spec, suspended: true })),
    ],
    ['tenancy is turned off', 'ann', 401, manifests({ auth, tenancy: { enabled: false } })],
  ])('refuses the key and ends its stream when %s', async (_when, user, status, yaml) => {
    const first = publication(1, EVERYONE);
    const pod = await startPod(first);
    const revoked = await mcpCaller(pod, as(user)).listen();
    const kept = await mcpCaller(pod, as('root')).listen();

    await publishUnreadable(pod, unreadable(2, yaml));

    await revoked.ended;
    expect([revoked.status, kept.isOpen]).toEqual([200, true]);
    expect([await pod.answersTo(user), await pod.answersTo('root')]).toEqual([[status], [200]]);
    expect(await pod.answersTo('eve')).toEqual([401]);
    expect(await pod.status()).toMatchObject({
      ready: true,
      revision: first.index.revision,
      configError: expect.stringContaining('finish upgrading'),
    });
  });

  it('withdraws anonymous access and tokens, and comes to require a tenant', async () => {
    const issuer = await startIssuer();
    const token = bearer(await issuer.token());
    const open = { ...auth, anonymous: true, jwt: issuer.jwt };
    const pod = await startPod(publication(1, manifests({ auth: open }, acme)));
    const answers = () => Promise.all([{}, token, as('ci'), as('ann')].map(pod.statusFor));

    await publishUnreadable(pod, unreadable(2, manifests({ auth: open }, acme)));
    expect(await answers()).toEqual([200, 200, 200, 200]);
    await publishUnreadable(pod, unreadable(3, manifests({ auth, tenancy: { required: true } }, acme)));

    expect(await answers()).toEqual([401, 401, 403, 200]);
  });

  it('gives no access, and keeps its chain', async () => {
    const { upstreams, calls } = await startUpstream();
    const rules = [{ effect: 'allow', tools: ['up_read'] }];
    const guard = plugin('guard', {
      builtin: 'deny_filter',
      config: { words: ['forbidden'] },
      hooks: ['tool_pre_invoke'],
    });
    const suspended = tenant('acme', { ...acme.spec, suspended: true });
    const pod = await startPod(
      publication(1, manifests({ auth: { ...auth, rules }, upstreams }, suspended, guard)),
    );

    const wider = { anonymous: true, apiKeys: [...auth.apiKeys, keyOf('eve')] };
    await publishUnreadable(pod, unreadable(2, manifests({ auth: wider, upstreams }, acme, globex)));

    const answers = await Promise.all([{}, as('eve'), as('bob'), as('ann')].map(pod.statusFor));
    expect(answers).toEqual([401, 401, 401, 403]);
    const ci = mcpCaller(pod, as('ci'));
    for (const text of ['fine', 'forbidden']) await ci.call('up_read', { text });
    await ci.call('up_write');
    expect(calls).toEqual(['read']);
  });
});

it('applies the access rules that it understands, and refuses nobody by the others', async () => {
  const { upstreams } = await startUpstream();
  const pod = await startPod(publication(1, manifests({ auth, upstreams })));
  const rules = [
    { effect: 'deny', users: ['ci'], tools: ['up_write'] },
    { effect: 'deny', agents: ['LATER'] },
    { effect: 'deny', tools: ['up_wait'] },
    { effect: 'allow', agents: ['LATER'] },
  ];

  const written = publication(2, manifests({ auth: { ...auth, rules }, upstreams }));
  await publishUnreadable(pod, rewritten(written, '"agents":["LATER"]', '"weekdays":["Sunday"]'));

  expect(await mcpCaller(pod, as('ci')).tools()).toEqual(['up_read']);
  expect(await mcpCaller(pod, as('root')).tools()).toEqual(['up_read', 'up_write']);
});

it("refuses the session of a legacy client's revoked key", async () => {
  const pod = await startPod(publication(1, EVERYONE));
  const ann = await connectClient('legacy', `${pod.url}/mcp`, { token: 'key-of-ann' });
  await ann.toolNames();

  await publishUnreadable(pod, inLaterFormat(2, WITHOUT_ANN));

  await expect(ann.toolNames()).rejects.toThrow('not valid');
  await expect.poll(pod.metrics).toContain('hookgate_open_streams 0\n');
});

it.each([1, 2])(
  'keeps a revocation through a restart, until a config can be read (%i workers)',
  async (workers) => {
    const first = publication(1, EVERYONE);
    const pod = await startPod(first, workers);
    await publishUnreadable(pod, inLaterFormat(2, WITHOUT_ANN));
    expect([await pod.answersTo('ann'), await pod.answersTo('bob')]).toEqual([[401], [200]]);

    // The memory volume and the mounted copy both still have a config with her key.
    pod.api.fail(refuse(401));
    await pod.restart();
    await pod.loaded(first);
    await pod.polled();
    expect([await pod.answersTo('ann'), await pod.answersTo('bob')]).toEqual([[401], [200]]);
    expect(await pod.status()).toHaveProperty('configError');

    pod.api.publish(publication(3, EVERYONE));
    pod.api.fail(undefined);
    await expect.poll(() => pod.answersTo('ann')).toEqual([200]);
    expect(await pod.status()).not.toHaveProperty('configError');
  },
);

it('keeps a revocation when its workers are replaced', async () => {
  const pod = await startPod(publication(1, EVERYONE), 2);
  await publishUnreadable(pod, inLaterFormat(2, WITHOUT_ANN));

  for (const { pid } of pod.logged('worker started')) process.kill(Number(pid), 'SIGKILL');

  await expect.poll(pod.metrics).toMatch(/hookgate_workers 2\n[^]*hookgate_worker_restarts_total 2\n/);
  expect([await pod.answersTo('ann'), await pod.answersTo('bob')]).toEqual([[401], [200]]);
});

it('takes revocations from a mounted copy that it cannot read', async () => {
  const pod = await startPod(publication(1, EVERYONE));
  pod.api.fail(refuse(401));

  pod.mount(inLaterFormat(2, WITHOUT_ANN));

  await expect.poll(() => pod.answersTo('ann')).toEqual([401]);
  expect(await pod.answersTo('bob')).toEqual([200]);
});

it('does not boot from a mounted copy that is older than a config that it cannot read', async () => {
  const pod = await startPod(undefined);
  pod.api.publish(inLaterFormat(2, WITHOUT_ANN));
  await expect.poll(pod.status).toHaveProperty('configError');

  pod.mount(publication(1, EVERYONE));
  await pod.polled();

  expect(pod.logged('config read')).toEqual([]);
  expect(await pod.status()).toMatchObject({ ready: false });
});

it.each([
  ['the list of keys', '"apiKeys":', '"keys":'],
  ["the keys' hashes", '"sha256":', '"sha512":'],
  ['the Gateway', '"list":"gateway"', '"list":"door"'],
  ['the secret parts', '"parts":', '"sealed":'],
  ['whether a Tenant is suspended', '"suspended":', '"state":'],
])('changes nothing if it cannot find %s', async (_what, from, to) => {
  const pod = await startPod(publication(1, EVERYONE));
  await publishUnreadable(pod, inLaterFormat(2, WITHOUT_ANN));

  pod.api.publish(rewritten(publication(3, manifests({ auth }, acme)), from, to));

  await expect.poll(async () => (await pod.status()).configError).not.toContain('format version');
  await pod.polled();
  const answers = await Promise.all(['ci', 'bob', 'ann'].map(pod.answersTo));
  expect(answers).toEqual([[200], [200], [401]]);
  expect(await pod.status()).toHaveProperty('configError');
});
