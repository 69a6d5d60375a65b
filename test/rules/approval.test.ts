import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { ERAS } from '../support/mcp/clients.ts';
import { serveHttp, type Wire } from '../support/mcp/script.ts';
import { aPlugin } from '../support/objects.ts';
import { hasRedis } from '../support/redis.ts';
import { outcomeOf, refusalOf, rulesPlugin, startReplicas, startWith } from './support.ts';

const MANAGERS = { groups: ['managers'] };
const BIG_REFUNDS = {
  name: 'big-refunds',
  tools: ['shop_refund', 'shop_flaky', 'shop_wizard', 'shop_mail'],
  when: 'args.amount > 500',
  effect: 'approve',
  approvers: MANAGERS,
};
const ASK_FIRST = { name: 'ask-first', when: 'tool.annotations.destructiveHint', effect: 'confirm' };
const BIG = { amount: 900 };
const policy = (more: object = {}) => [rulesPlugin({ rules: [BIG_REFUNDS], ...more })];
const RETRY = aPlugin('retry', { builtin: 'retry_with_backoff', config: { backoff_base_ms: 1 } });

type Client = { call: (name: string, args?: object, settings?: object) => Promise<Wire> };

async function request(client: Client, args: object = BIG, tool = 'shop_refund'): Promise<string> {
  const refusal = refusalOf(await client.call(tool, args));
  expect(refusal).toMatchObject({ plugin_error_code: 'APPROVAL_REQUIRED', approval_id: expect.any(String) });
  return refusal.approval_id;
}

describe('approve', () => {
  it.each(ERAS)('is good for one run of exactly that call, by that %s caller', async (era) => {
    const gateway = await startWith(policy());
    const ann = await gateway.as('ann', era);
    expect(await outcomeOf(ann.call('shop_refund', { amount: 5 }))).toBe('ran');
    const id = await request(ann, { amount: 900, order: 7 });
    expect(await request(ann, { order: 7, amount: 900 })).toBe(id);
    expect(await gateway.waitingFor('mia')).toMatchObject([
      { id, rule: 'big-refunds', user: 'ann', tool: 'shop_refund', arguments: { amount: 900, order: 7 } },
    ]);

    expect(await gateway.decide('mia', id)).toBe(200);

    expect(await gateway.decide('max', id, 'deny')).toBe(409);
    await request(ann, { amount: 901, order: 7 });
    await request(await gateway.as('bob'), { amount: 900, order: 7 });
    const _meta = { 'client/callId': 'another' };
    expect(await outcomeOf(ann.call('shop_refund', { amount: 900, order: 7 }, { _meta }))).toBe('ran');
    expect(await request(ann, { amount: 900, order: 7 })).not.toBe(id);
    expect(gateway.shop.ran.map(({ args }) => args.amount)).toEqual([5, 900]);
  });

  it('tells the caller of a denial and its reason, and asks nobody again', async () => {
    const gateway = await startWith(policy());
    const ann = await gateway.as('ann');
    await gateway.decide('mia', await request(ann), 'deny', 'It was refunded last week.');

    expect(await ann.say('shop_refund', BIG)).toMatch(/APPROVAL_DENIED.*refunded last week/);
    expect(await gateway.waitingFor('mia')).toEqual([]);
    expect(gateway.shop.ran).toEqual([]);
  });

  it('is decided only by an approver, and never by the caller', async () => {
    const gateway = await startWith(policy());
    const id = await request(await gateway.as('mia'));

    for (const user of ['mia', 'bob', 'acme-mia']) expect(await gateway.waitingFor(user)).toEqual([]);
    const tries = ['mia', 'bob', 'acme-mia', 'nobody'].map((user) => gateway.decide(user, id));
    expect(await Promise.all(tries)).toEqual([403, 404, 404, 401]);
    expect(await gateway.decide('max', id, 'maybe')).toBe(400);
    expect(await gateway.decide('max', id)).toBe(200);
  });

  it("counts a group of a Tenant's key only in that tenant, and for the baseline only with tenantKeys", async () => {
    const gateway = await startWith(policy());
    const ann = await gateway.as('acme-ann');
    const approversOf = async (id: string) => {
      const users = ['mia', 'acme-mia', 'globex-mia'];
      const lists = await Promise.all(users.map(gateway.waitingFor));
      return users.filter((_, index) => lists[index]!.some((each) => each.id === id));
    };
    const id = await request(ann);
    expect(await approversOf(id)).toEqual(['mia']);

    await gateway.apply(
      policy({ rules: [{ ...BIG_REFUNDS, approvers: { ...MANAGERS, tenantKeys: true } }] }),
    );
    expect(await approversOf(id)).toEqual(['mia', 'acme-mia']);
    await gateway.apply([rulesPlugin({ rules: [BIG_REFUNDS] }, { tenantRef: { name: 'acme' } }, 'own')]);
    expect(await approversOf(id)).toEqual([]);
    expect(await gateway.decide('acme-mia', await request(ann))).toBe(200);
  });

  it('needs one approval for each rule that fires', async () => {
    const audit = { ...BIG_REFUNDS, name: 'audit', approvers: { groups: ['security'] } };
    const gateway = await startWith(policy({ rules: [BIG_REFUNDS, audit] }));
    const ann = await gateway.as('ann');

    await gateway.decide('mia', await request(ann));
    const second = await request(ann);
    expect([await gateway.decide('mia', second), await gateway.decide('max', second)]).toEqual([404, 200]);
    expect(await outcomeOf(ann.call('shop_refund', BIG))).toBe('ran');
  });

  it('checks deny rules first, and again when the approved call comes', async () => {
    const tainted = { name: 'tainted', tools: ['shop_refund'], when: '"web" in labels', effect: 'deny' };
    const other = rulesPlugin(
      { labels: { web: ['shop_fetch'] }, rules: [tainted] },
      { priority: 200 },
      'other',
    );
    const gateway = await startWith([...policy(), other]);
    const ann = await gateway.as('ann');
    await gateway.decide('mia', await request(ann));

    await ann.call('shop_fetch');

    expect(await outcomeOf(ann.call('shop_refund', BIG))).toBe('RULE_DENIED');
    expect(await outcomeOf(ann.call('shop_refund', { amount: 901 }))).toBe('RULE_DENIED');
    expect(await gateway.waitingFor('mia')).toEqual([]);
  });

  it('expires, both while it waits and once it is given', async () => {
    const gateway = await startWith(policy({ approval_seconds: 600 }));
    const ann = await gateway.as('ann');
    const [waiting, given] = [await request(ann), await request(ann, { amount: 901 })];
    await gateway.decide('mia', given);

    const realNow = Date.now;
    const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 601_000);
    onTestFinished(() => clock.mockRestore());

    expect(await gateway.decide('mia', waiting)).toBe(404);
    expect(await request(ann, { amount: 901 })).not.toBe(given);
  });

  it("bounds one caller's requests, also in a burst", async () => {
    const gateway = await startWith(policy({ max_pending_approvals: 3 }));
    const ann = await gateway.as('ann');

    await Promise.all([1, 2, 3, 4, 5, 6, 7, 8].map((order) => ann.call('shop_refund', { ...BIG, order })));

    expect(await gateway.waitingFor('mia')).toHaveLength(3);
    expect(await ann.say('shop_refund', BIG)).toContain('too many of your requests');
    await request(await gateway.as('bob'));
  });

  it('bounds the size of a request, and of a list, from which the largest are left out', async () => {
    const gateway = await startWith(policy());
    const [ann, bob] = [await gateway.as('ann'), await gateway.as('bob')];
    const note = 'a'.repeat(1_000_000);

    expect(await ann.say('shop_refund', { ...BIG, note, again: note })).toContain('over 1 MiB');
    for (let order = 0; order < 9; order++) await request(ann, { ...BIG, order, note });
    const small = await request(bob);

    const { approvals, more } = (await gateway.send('mia', 'GET', '/approvals')).body;
    expect([approvals.length, approvals.at(-1).id, more]).toEqual([9, small, 1]);
  });

  it('is not repeated by retry_with_backoff', async () => {
    const gateway = await startWith([...policy(), RETRY]);
    const ann = await gateway.as('ann');
    await gateway.decide('mia', await request(ann, BIG, 'shop_flaky'));

    expect(await ann.say('shop_flaky', BIG)).toBe('failed');
    expect(gateway.shop.ran).toHaveLength(1);
    await ann.call('shop_flaky', { amount: 1 });
    expect(gateway.shop.ran.length).toBeGreaterThan(2);
  });

  it('shows an approver restored values, but no secret', async () => {
    const masking = aPlugin('mask', {
      builtin: 'sensitive_data',
      config: { restore: [{ tools: ['shop_*'] }] },
    });
    const gateway = await startWith([masking, ...policy()]);
    const ann = await gateway.as('ann');
    const args = { ...BIG, text: await ann.say('shop_customer') };
    const id = await request(ann, args, 'shop_mail');

    const [shown] = await gateway.waitingFor('mia');
    expect(shown.arguments.text).toMatch(/^Mail: jo\.doe@acme-corp\.io\nDB_PASSWORD=MASKED_\w+$/);
    await gateway.decide('mia', id);
    await ann.call('shop_mail', args);
    expect(gateway.shop.ran.at(-1)!.args.text).toContain('hunter2hunter2');
    expect(JSON.stringify(gateway.logs)).not.toMatch(/jo\.doe|hunter2/);
  });

  it('posts one message with a link, and without the arguments', async () => {
    const chat = await serveHttp((_request, response) => response.end('ok'));
    onTestFinished(() => chat.close());
    const gateway = await startWith(policy({ notify_url: chat.url }), {
      gateway: { publicUrl: 'https://gate.example.com/' },
    });
    const ann = await gateway.as('ann');
    const id = await request(ann, { ...BIG, note: 'private words' });
    await request(ann, { ...BIG, note: 'private words' });
    await gateway.apply([]);

    await expect.poll(() => chat.received).toHaveLength(1);
    const [{ body, text }] = chat.received as Wire;
    expect(body.text).toMatch(new RegExp(`ann.*shop_refund.*https://gate.example.com/approvals/${id}$`));
    expect(body.attachments[0].content.actions[0].url).toContain(id);
    expect(text).not.toContain('private words');
  });

  it.skipIf(!hasRedis())(
    'makes one request and one run when replicas race, and none without Redis',
    async () => {
      const { first, second, shop, redis } = await startReplicas(policy());
      const clients = [await first.as('ann'), await second.as('ann')];
      const racing = [...clients, ...clients, ...clients];

      const ids = new Set(await Promise.all(racing.map((ann) => request(ann))));
      expect(ids.size).toBe(1);
      expect(await redis.client.keys('*approval-call-v1*')).toHaveLength(1);
      await second.decide('mia', [...ids][0]!);
      await Promise.all(racing.map((ann) => ann.call('shop_refund', BIG)));
      expect(shop.ran).toHaveLength(1);

      await redis.kill();
      expect(await outcomeOf(clients[0]!.call('shop_refund', BIG))).toBe('STORE_UNAVAILABLE');
      expect((await first.send('mia', 'GET', '/approvals')).status).toBe(503);
    },
  );

  it('does not let a client replay a later round of the approved call', async () => {
    const gateway = await startWith(policy());
    const sent: Parameters<typeof fetch>[] = [];
    const ann = await gateway.as('ann', 'modern', {
      onElicit: () => ({ action: 'accept', content: { answer: 'a' } }),
      fetch: (...given) => (sent.push(given), fetch(...given)),
    });
    await gateway.decide('mia', await request(ann, BIG, 'shop_wizard'));
    await ann.call('shop_wizard', BIG);

    const [url, init] = sent.at(-1)!;
    expect(await (await fetch(url, { ...init, signal: undefined })).text()).toContain('APPROVAL_REQUIRED');
    expect(gateway.shop.ran).toHaveLength(1);
  });
});

describe.each(ERAS)('confirm, with a %s client', (era) => {
  async function start(action: string, rules: object[] = [ASK_FIRST], upstreamEra = era) {
    const gateway = await startWith([...policy({ rules }), RETRY], { upstreamEra });
    const asked: string[] = [];
    const onElicit = ({ message }: Wire) => (asked.push(message), { action, content: { answer: 'a' } });
    return { gateway, asked, ann: await gateway.as('ann', era, { onElicit }) };
  }

  it('asks each time, shows the call as text, and runs it once', async () => {
    const { gateway, asked, ann } = await start('accept');

    await ann.call('shop_read');
    await ann.call('shop_refund', { to: 'a\u202eb\n"amount": 1' });
    await ann.call('shop_flaky');

    expect(asked).toHaveLength(2);
    expect(asked[0]).toMatch(/shop_refund[^]*ask-first[^]*\n"to": "a\\u202eb\\n\\"amount\\": 1"$/);
    expect(gateway.shop.ranTools()).toEqual(['read', 'refund', 'flaky']);
  });

  it.each(['decline', 'cancel'])('does not run after %s', async (action) => {
    const { gateway, ann } = await start(action);

    const refusal = refusalOf(await ann.call('shop_refund'));
    expect(refusal).toMatchObject({ plugin_error_code: 'APPROVAL_DENIED', tool_ran: false });
    expect(gateway.shop.ran).toEqual([]);
  });

  it('applies a rule that arrives while the person thinks', async () => {
    const gateway = await startWith(policy({ rules: [ASK_FIRST] }));
    let rules: object[] = [];
    const onElicit = () => gateway.apply(policy({ rules })).then(() => ({ action: 'accept' }));
    const ann = await gateway.as('ann', era, { onElicit });

    rules = [ASK_FIRST, { name: 'new', tools: ['shop_mail'], effect: 'deny' }];
    expect(await outcomeOf(ann.call('shop_refund'))).toBe('ran');
    rules = [ASK_FIRST, { name: 'new', tools: ['shop_refund'], effect: 'deny' }];
    expect(await outcomeOf(ann.call('shop_refund'))).toBe('RULE_DENIED');
    expect(gateway.shop.ran).toHaveLength(1);
  });

  it('says so to a client that cannot be asked', async () => {
    const { gateway } = await start('accept');

    const text = await (await gateway.as('bob', era)).say('shop_refund');
    expect(text).toMatch(/APPROVAL_REQUIRED.*cannot be asked/);
    expect(gateway.shop.ran).toEqual([]);
  });

  it.each(ERAS)('asks once, after the approval, though a %s server asks too', async (upstreamEra) => {
    const { gateway, asked, ann } = await start('accept', [ASK_FIRST, BIG_REFUNDS], upstreamEra);
    await gateway.decide('mia', await request(ann, BIG, 'shop_wizard'));
    expect(asked).toEqual([]);

    expect(await ann.say('shop_wizard', BIG)).toBe('done');
    expect(asked).toEqual([expect.stringContaining('ask-first'), 'Which one?']);
  });

  it("takes none of the tenant's share of calls while the person thinks", async () => {
    const limits = { maxCallsInFlight: 8, tenantSharePercent: 50 };
    const gateway = await startWith(policy({ rules: [ASK_FIRST] }), { gateway: { limits } });
    const answers: ((answer: object) => void)[] = [];
    const onElicit = () => new Promise((resolve) => answers.push(resolve));
    const ann = await gateway.as('acme-ann', era, { onElicit });
    const calls = [];
    for (let count = 1; count <= 5; count++) {
      calls.push(ann.say('shop_refund'));
      await expect.poll(() => answers).toHaveLength(count);
    }

    expect(await ann.say('shop_read')).toBe('done');
    for (const [index, answer] of answers.entries()) {
      answer({ action: 'accept' });
      expect(await calls[index]).toBe('done');
    }
  });
});

it('takes no confirmation that a client sends unasked, or that was for other arguments', async () => {
  const gateway = await startWith(policy({ rules: [ASK_FIRST] }));
  const sent: Parameters<typeof fetch>[] = [];
  const ann = await gateway.as('ann', 'modern', {
    onElicit: () => ({ action: 'accept' }),
    fetch: (...given) => (sent.push(given), fetch(...given)),
  });
  await ann.call('shop_refund', { amount: 1 });
  const [url, init] = sent.at(-1)!;
  const { params, ...message } = JSON.parse(init!.body as string);

  for (const changes of [{ arguments: BIG }, { requestState: undefined }]) {
    const body = JSON.stringify({ ...message, params: { ...params, ...changes } });
    await (await fetch(url, { ...init, body, signal: undefined })).text();
  }
  expect(gateway.shop.ran).toHaveLength(1);
});
