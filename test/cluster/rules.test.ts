import { expect, it } from 'vitest';
import { closedAfterTest } from '../mcp/support.ts';
import { outcomeOf, refusalOf, rulesPlugin, tokenOf, usersOf } from '../rules/support.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';
import { says } from '../support/mcp/script.ts';
import { aGateway, aSecret, fromSecret, keyOf } from '../support/objects.ts';
import { setUpNamespace } from './fixture.ts';
import { BRIDGE_ADDRESS, REDIS_URL } from './harness/index.ts';

const fixture = await setUpNamespace('rules');

it('stalls without Redis, and with it holds labels and approvals across replicas', async () => {
  const done = { run: () => says('done') };
  const server = await closedAfterTest(
    startModernServer({ tools: { fetch: done, mail: done, refund: done } }, { host: BRIDGE_ADDRESS }),
  );
  const rules = [
    { name: 'no-leak', tools: ['up_mail'], when: '"untrusted" in labels', effect: 'deny' },
    { name: 'refunds', tools: ['up_refund'], effect: 'approve', approvers: { groups: ['managers'] } },
    { name: 'mistyped', tools: ['up_maill'], effect: 'deny' },
  ];
  await fixture.apply(
    aSecret('redis', { url: REDIS_URL }),
    aSecret('keys', { ann: tokenOf('ann'), mia: tokenOf('mia') }),
    aGateway({
      replicas: 2,
      auth: { apiKeys: [keyOf('ann'), { ...keyOf('mia'), groups: ['managers'] }] },
      upstreams: [{ name: 'up', url: server.url }],
      pipeline: { blockAs: 'toolError' },
    }),
    rulesPlugin({ labels: { untrusted: ['up_fetch'] }, rules }),
  );
  expect(await fixture.stalled('hplugin/policy', 'InvalidSpec')).toContain('spec.redis');

  await fixture.patch('hgw/main', { redis: { urlFrom: fromSecret('redis', 'url') } });
  await expect.poll(() => fixture.reasonOf('hplugin/policy')).not.toBe('InvalidSpec');
  await fixture.ready('hgw/main', 'hplugin/policy');
  await expect
    .poll(async () => String((await fixture.get('hplugin/policy')).status.warnings))
    .toContain('up_maill');
  const [one, other] = (await fixture.replicaUrls()).map((url) => usersOf(new URL(url).origin));
  const [atOne, atOther] = [await one!.as('ann'), await other!.as('ann', 'legacy')];

  await atOne.call('up_fetch');
  expect(await outcomeOf(atOther.call('up_mail'))).toBe('RULE_DENIED');
  const { approval_id: id } = refusalOf(await atOne.call('up_refund'));
  expect(await other!.decide('mia', id)).toBe(200);
  await Promise.all([atOne.call('up_refund'), atOther.call('up_refund')]);
  expect(server.requests('tools/call').map(({ body }) => body.params.name)).toEqual(['fetch', 'refund']);

  // Taking Redis away again must not leave each replica with labels of its own, or with none.
  await fixture.patch('hgw/main', { redis: null });
  await fixture.stalled('hplugin/policy', 'InvalidSpec');
  await expect.poll(() => outcomeOf(atOther.call('up_mail'))).toBe('PLUGIN_UNAVAILABLE');
  expect(server.requests('tools/call')).toHaveLength(2);
});
