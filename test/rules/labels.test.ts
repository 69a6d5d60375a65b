import { describe, expect, it } from 'vitest';
import { folderWith } from '../support/cli.ts';
import { keyOf } from '../support/objects.ts';
import { hasRedis } from '../support/redis.ts';
import { manifestsFor, outcomeOf, rulesPlugin, startReplica, startReplicas } from './support.ts';
import { startShop, startWith } from './support.ts';

const NO_LEAK = {
  name: 'no-leak',
  tools: ['shop_mail', 'shop_fetch'],
  when: '"untrusted" in labels && "private" in labels',
  effect: 'deny',
};
const LABELS = { untrusted: ['shop_fetch', 'shop_flaky'], private: ['shop_customer'] };
const policy = (more: object = {}) => [rulesPlugin({ labels: LABELS, rules: [NO_LEAK], ...more })];

type Client = { call: (name: string, args?: object) => Promise<unknown> };
const mail = (client: Client) => outcomeOf(client.call('shop_mail'));

async function readBoth(client: Client) {
  expect(await outcomeOf(client.call('shop_customer'))).toBe('ran');
  expect(await outcomeOf(client.call('shop_fetch'))).toBe('ran');
}

const inConversation = (id: string): { fetch: typeof fetch } => ({
  fetch(input, init) {
    const headers = new Headers(init?.headers);
    headers.set('x-conversation-id', id);
    return fetch(input, { ...init, headers });
  },
});

it('stops a caller who has read both, in any of their sessions, and nobody else', async () => {
  const gateway = await startWith(policy());
  const ann = await gateway.as('ann');
  expect(await mail(ann)).toBe('ran');

  await readBoth(ann);

  expect(await mail(ann)).toBe('RULE_DENIED');
  expect(await mail(await gateway.as('ann', 'legacy', inConversation('new')))).toBe('RULE_DENIED');
  expect(await mail(await gateway.as('bob'))).toBe('ran');
});

it('labels by a call that fails, and by all that an upstream serves, but not by a call that is refused', async () => {
  const rules = [NO_LEAK, { name: 'plain', tools: ['shop_fetch'], effect: 'deny' }];
  const labels = { untrusted: LABELS.untrusted, private: ['upstream:shop'] };
  const gateway = await startWith(policy({ labels, rules }));
  const ann = await gateway.as('ann');

  await ann.client.readResource({ uri: 'file:///a' });
  await ann.call('shop_fetch');
  expect(await mail(ann)).toBe('ran');
  await ann.call('shop_flaky');
  expect(await mail(ann)).toBe('RULE_DENIED');
});

it('keeps conversations apart by header, else by session, and always by caller', async () => {
  const gateway = await startWith(policy({ label_scope: 'conversation' }));
  await readBoth(await gateway.as('ann', 'modern', inConversation('one')));
  const session = await gateway.as('ann', 'legacy');
  await readBoth(session);

  expect(await mail(await gateway.as('ann', 'legacy', inConversation('one')))).toBe('RULE_DENIED');
  expect(await mail(session)).toBe('RULE_DENIED');
  expect(await mail(await gateway.as('ann', 'modern', inConversation('two')))).toBe('ran');
  expect(await mail(await gateway.as('ann', 'legacy'))).toBe('ran');
  expect(await mail(await gateway.as('bob', 'modern', inConversation('one')))).toBe('ran');

  await gateway.send('ann', 'DELETE', '/labels/ann');
  expect(await mail(session)).toBe('ran');
});

it("shows the baseline's labels to a tenant's rules, and not the other way round", async () => {
  const ofAcme = { tenantRef: { name: 'acme' } };
  const gateway = await startWith([
    rulesPlugin({ labels: LABELS }),
    rulesPlugin({ rules: [NO_LEAK] }, ofAcme, 'own'),
  ]);
  const ann = await gateway.as('acme-ann');
  await readBoth(ann);
  expect(await mail(ann)).toBe('RULE_DENIED');

  await gateway.apply([rulesPlugin({ rules: [NO_LEAK] }), rulesPlugin({ labels: LABELS }, ofAcme, 'own')]);
  await readBoth(ann);
  expect(await mail(ann)).toBe('ran');
});

it('lets only the caller and label_admins clear labels', async () => {
  const admins = { label_admins: { groups: ['security'] } };
  const gateway = await startWith(policy(admins));
  const [ann, ofAcme] = [await gateway.as('ann'), await gateway.as('acme-ann')];
  await readBoth(ann);
  await readBoth(ofAcme);
  const clear = async (by: string, whose: string) =>
    (await gateway.send(by, 'DELETE', `/labels/${whose}`)).status;

  expect([await clear('mia', 'ann'), await clear('acme-mia', 'acme-ann')]).toEqual([403, 403]);
  expect(await clear('nobody', 'ann')).toBe(401);
  await gateway.apply(policy({ ...admins, label_self_clear: false }));
  expect(await clear('ann', 'ann')).toBe(403);
  expect([await mail(ann), await mail(ofAcme)]).toEqual(['RULE_DENIED', 'RULE_DENIED']);

  expect([await clear('max', 'ann'), await clear('max', 'acme-ann?tenant=acme')]).toEqual([200, 200]);
  expect([await mail(ann), await mail(ofAcme)]).toEqual(['ran', 'ran']);
});

it("does not let a Tenant's key clear the labels of another user of that name", async () => {
  const tenancy = { defaultTenant: 'acme' };
  const apiKeys = [{ ...keyOf('bob', 'main-keys'), user: 'acme-ann' }];
  const gateway = await startWith(policy(), { gateway: { tenancy, auth: { apiKeys } } });
  const namesake = await gateway.as('bob');
  await readBoth(namesake);

  expect((await gateway.send('acme-ann', 'DELETE', '/labels/acme-ann')).status).toBe(200);
  expect(await mail(namesake)).toBe('RULE_DENIED');
  await gateway.send('bob', 'DELETE', '/labels/acme-ann');
  expect(await mail(namesake)).toBe('ran');
});

it('holds labels across a restart, with no Redis', async () => {
  const yaml = manifestsFor((await startShop()).url, policy());
  const stateFolder = folderWith();
  const before = await startReplica(yaml, { stateFolder });
  await readBoth(await before.as('ann'));
  await before.close();

  expect(await mail(await (await startReplica(yaml, { stateFolder })).as('ann'))).toBe('RULE_DENIED');
});

describe.skipIf(!hasRedis())('on two replicas', () => {
  it('holds labels, and expires them when they have been idle', async () => {
    const { first, second, redis } = await startReplicas(policy({ label_idle_seconds: 600 }));
    await readBoth(await first.as('ann'));
    const ann = await second.as('ann');
    const [key] = await redis.client.keys('*labels-v1*');

    await redis.client.expire(key!, 60);
    expect(await mail(ann)).toBe('RULE_DENIED');
    expect(await redis.client.ttl(key!)).toBeGreaterThan(500);
    await redis.client.pexpireat(key!, 1);
    expect(await mail(ann)).toBe('ran');
  });

  it('lets only one of two parallel calls through when each forbids the other', async () => {
    const rules = [
      { name: 'a', tools: ['shop_fetch'], when: '"private" in labels', effect: 'deny' },
      { name: 'b', tools: ['shop_customer'], when: '"untrusted" in labels', effect: 'deny' },
    ];
    const { first, second, shop } = await startReplicas(policy({ rules }));
    const [one, other] = [await first.as('ann'), await second.as('ann')];

    for (let round = 1; round <= 10; round++) {
      await Promise.all([one.call('shop_fetch'), other.call('shop_customer')]);
      expect(shop.ran).toHaveLength(round);
      await first.send('ann', 'DELETE', '/labels/ann');
    }
  });

  it('makes one round trip to read labels, one to add one, and none otherwise', async () => {
    const { first, redis } = await startReplicas(policy());
    const ann = await first.as('ann');
    async function tripsOf(tool: string) {
      await redis.client.config('RESETSTAT');
      await ann.call(tool);
      return Number(/cmdstat_eval:calls=(\d+)/.exec(await redis.client.info('commandstats'))?.[1] ?? 0);
    }

    expect([await tripsOf('shop_read'), await tripsOf('shop_mail'), await tripsOf('shop_customer')]).toEqual([
      0, 1, 1,
    ]);
  });

  it('refuses what reads or adds a label while Redis is away, and nothing else', async () => {
    const forManagers = { ...NO_LEAK, name: 'managers', tools: ['shop_read'] };
    forManagers.when += ' && "managers" in caller.groups';
    const { first, redis, shop } = await startReplicas(policy({ rules: [NO_LEAK, forManagers] }));
    const ann = await first.as('ann');
    await redis.kill();

    expect(await mail(ann)).toBe('STORE_UNAVAILABLE');
    expect(await outcomeOf(ann.call('shop_customer'))).toBe('STORE_UNAVAILABLE');
    await ann.call('shop_read');
    expect(shop.ranTools()).toEqual(['read']);
  });
});
