import { resolve } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startAgent } from '../a2a/agent.ts';
import { compileYaml } from '../support/manifests.ts';
import { ERAS } from '../support/mcp/clients.ts';
import { serveHttp } from '../support/mcp/script.ts';
import { aModule, ECHO } from '../support/modules.ts';
import { aGateway, aPlugin, yamlOf } from '../support/objects.ts';
import { outcomeOf, refusalOf, rulesPlugin, startWith } from './support.ts';

const IN_DOCS = {
  name: 'interns-stay-in-docs',
  tools: ['shop_read'],
  when: '"interns" in caller.groups && !isUnder(args.path, "/docs")',
  effect: 'deny',
  message: 'Interns may read only under /docs.',
};
const deny = (fields: object) => ({ name: 'no', effect: 'deny', ...fields });
const withRules = (...rules: object[]) => [rulesPlugin({ rules })];

describe.each(ERAS)('with a %s client', (era) => {
  it('denies by caller and argument, and tells the model which rule and what to do', async () => {
    const gateway = await startWith(withRules(IN_DOCS));
    const [ann, bob] = [await gateway.as('ann', era), await gateway.as('bob', era)];

    const denied = await ann.call('shop_read', { path: '/docs/../hr/pay.csv' });
    expect(denied.content[0].text).toMatch(/interns-stay-in-docs.*Interns may read only under \/docs/);
    expect(refusalOf(denied)).toMatchObject({ plugin_error_code: 'RULE_DENIED', tool_ran: false });
    expect(await ann.say('shop_read', {})).toMatch(/"path" is missing\. Call again with .*: path\./);
    await ann.call('shop_read', { path: '/docs/a' });
    await bob.call('shop_read', { path: '/hr/pay.csv' });
    expect(gateway.shop.ran.map(({ args }) => args.path)).toEqual(['/docs/a', '/hr/pay.csv']);
    expect(JSON.stringify(gateway.logs)).not.toContain('pay.csv');
  });

  it('judges prompts, and a resource under each of its spellings', async () => {
    const gateway = await startWith(
      withRules(
        deny({ upstreams: ['shop'], when: 'kind == "resource" && args.uri == "file:///hr/pay.csv"' }),
        deny({ name: 'tone', upstreams: ['shop'], when: 'kind == "prompt" && args.tone == "rude"' }),
      ),
    );
    const { client } = await gateway.as('ann', era);
    const greet = (tone: string) => client.getPrompt({ name: 'shop_greet', arguments: { tone } });

    await expect(greet('rude')).rejects.toThrow('RULE_DENIED');
    await expect(greet('kind')).resolves.toMatchObject({ messages: [] });
    for (const uri of ['file:///hr/pay.csv', 'file:///hr/./%70ay.csv', 'file:///docs/../hr//pay.csv?x'])
      await expect(client.readResource({ uri })).rejects.toThrow('RULE_DENIED');
    expect((await client.readResource({ uri: 'file:///docs/a' })).contents[0].text).toBe('contents');
  });
});

it('judges REST passthrough, actions and agents', async () => {
  const api = await serveHttp((_request, response) => response.end('{}'));
  const agent = await startAgent();
  onTestFinished(() => api.close());
  const rules = withRules(
    deny({ tools: ['pay', 'orders_*'], when: 'args.amount > 500' }),
    deny({ name: 'polite', upstreams: ['helper'], when: 'args.text.contains("now")' }),
  );
  const gateway = await startWith([...rules, ...aModule('orders', ECHO)], {
    gateway: {
      restTools: [{ name: 'pay', url: api.url, method: 'POST', exposePassthrough: true }],
      agents: [{ name: 'helper', url: agent.url }],
      modules: { trusted: ['orders'] },
    },
  });
  const post = async (path: string, body: object) => {
    const reply = await gateway.send('ann', 'POST', path, body);
    return (reply.body.error?.data ?? reply.body).plugin_error_code ?? reply.status;
  };
  const tell = (text: unknown) => {
    const message = { kind: 'message', messageId: 'm', role: 'user', parts: [{ kind: 'text', text }] };
    return post('/a2a/helper', { jsonrpc: '2.0', id: 1, method: 'message/send', params: { message } });
  };

  expect(await post('/passthrough/pay', { amount: 900 })).toBe('RULE_DENIED');
  expect(await post('/passthrough/pay', { amount: 9 })).toBe(200);
  expect(api.received).toHaveLength(1);
  expect(await post('/plugin/ipc/orders/pay', { payload: { amount: 900 } })).toBe('RULE_DENIED');
  expect(await post('/plugin/ipc/orders/pay', { payload: { amount: 9 } })).toBe(200);
  expect([await tell('do it now'), await tell('please')]).toEqual(['RULE_DENIED', 200]);
  expect(await tell(['do it now'])).toBe('RULE_DENIED');
});

it('leaves out of the list only what is denied whatever the arguments, labels and time', async () => {
  const gateway = await startWith(
    withRules(
      IN_DOCS,
      deny({ tools: ['shop_refund'], when: 'args.amount > 1 || "interns" in caller.groups' }),
      deny({ name: 'claim', tools: ['shop_mail'], when: 'caller.user == "ann" && caller.claims.level < 3' }),
      deny({ name: 'later', tools: ['shop_note'], when: 'size(labels) == 0 || now.getFullYear() > 2000' }),
    ),
  );
  const [ann, bob] = [await gateway.as('ann'), await gateway.as('bob')];

  const [ofAnn, ofBob] = [await ann.toolNames(), await bob.toolNames()];
  expect(ofBob.filter((name) => !ofAnn.includes(name))).toEqual(['shop_refund', 'shop_mail']);
  expect(ofAnn).toEqual(expect.arrayContaining(['shop_read', 'shop_note']));
  expect(await outcomeOf(ann.call('shop_refund', { amount: 1 }))).toBe('RULE_DENIED');
});

it('keeps a tool in the list if its rules take too much work for a list', async () => {
  const twelve = '[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]';
  const when = `${twelve}.all(a, ${twelve}.all(b, ${twelve}.all(c, true)))`;
  const ann = await (await startWith(withRules(deny({ tools: ['shop_read'], when })))).as('ann');

  expect(await ann.toolNames()).toContain('shop_read');
  expect(await ann.say('shop_read')).toContain('denies this call');
});

it('does not go by an argument that the tool would ignore, or that is a container of another type', async () => {
  const folder = resolve('examples/rules');
  const server = resolve('node_modules/@modelcontextprotocol/server-filesystem/dist/index.js');
  const rules = withRules(
    { ...IN_DOCS, tools: ['files_*'], when: IN_DOCS.when.replace('/docs', `${folder}/tests`) },
    deny({ tools: ['files_read_multiple_files'], when: 'size(args.paths) > 1' }),
  );
  const upstreams = [{ name: 'files', command: [process.execPath, server, folder] }];
  const gateway = await startWith(rules, { gateway: { upstreams } });
  const [ann, bob] = [await gateway.as('ann'), await gateway.as('bob')];
  const args = { path: `${folder}/tests/cases.yaml`, paths: [`${folder}/crm/deals.csv`] };

  expect(await ann.say('files_read_multiple_files', args)).toContain(
    'This tool does not take "path". Use another tool',
  );
  expect(await outcomeOf(ann.call('files_read_text_file', args))).toBe('ran');
  expect(await outcomeOf(bob.call('files_read_multiple_files', args))).toBe('ran');
  expect(await bob.say('files_read_multiple_files', { paths: { 0: ['a', 'b'] } })).toContain(
    '"paths" is not of the type',
  );
});

it('runs no step for a call that none of its rules selects, and judges each call of one that they do', async () => {
  const gateway = await startWith(withRules(IN_DOCS));
  const [ann, bob] = [await gateway.as('ann'), await gateway.as('bob')];

  await ann.call('shop_note');
  expect(await gateway.metrics()).not.toMatch(/plugin="policy".*verdict=/);
  const reads = [
    [bob, '/hr'],
    [ann, '/docs'],
    [ann, '/hr'],
    [bob, '/hr'],
  ] as const;
  const outcomes = [];
  for (const [user, path] of reads) outcomes.push(await outcomeOf(user.call('shop_read', { path })));
  expect(outcomes).toEqual(['ran', 'ran', 'RULE_DENIED', 'ran']);
  expect(await gateway.metrics()).toMatch(/plugin="policy".*verdict=/);
});

it("fills in MCP's default annotations", async () => {
  const gateway = await startWith(withRules(deny({ when: 'tool.annotations.destructiveHint' })));
  expect(await (await gateway.as('ann')).toolNames()).toEqual(['shop_read', 'shop_note']);
});

it('judges the arguments as they go upstream, whatever its priority', async () => {
  const rewrite = {
    builtin: 'regex_filter',
    priority: 900,
    config: { words: [{ search: '^home', replace: '/hr' }] },
  };
  const rule = deny({ tools: ['shop_read'], when: 'args.path.startsWith("/hr")' });
  const gateway = await startWith([
    rulesPlugin({ rules: [rule] }, { priority: 1 }),
    aPlugin('rewrite', rewrite),
  ]);

  expect(await outcomeOf((await gateway.as('ann')).call('shop_read', { path: 'home/a' }))).toBe(
    'RULE_DENIED',
  );
});

it("shows a restored value to the baseline's rules, and not to a tenant's", async () => {
  const rule = deny({ tools: ['shop_mail'], when: 'args.to.endsWith("@acme-corp.io")' });
  const masking = aPlugin('mask', {
    builtin: 'sensitive_data',
    config: { restore: [{ tools: ['shop_*'] }] },
  });
  const gateway = await startWith([masking, rulesPlugin({ rules: [rule] }, { tenantRef: { name: 'acme' } })]);
  const ann = await gateway.as('acme-ann');
  const [to] = /MASKED_EMAIL_\w+/.exec(await ann.say('shop_customer'))!;

  expect(await outcomeOf(ann.call('shop_mail', { to }))).toBe('ran');
  await gateway.apply([masking, ...withRules(rule)]);
  const denied = await ann.call('shop_mail', { to });
  expect(refusalOf(denied).plugin_error_code).toBe('RULE_DENIED');
  expect(JSON.stringify(denied)).not.toContain('jo.doe');
});

describe('a tenant', () => {
  it('adds rules for its own calls', async () => {
    const own = rulesPlugin(
      { rules: [deny({ tools: ['shop_mail'] })] },
      { tenantRef: { name: 'acme' } },
      'own',
    );
    const gateway = await startWith([own, ...withRules(IN_DOCS)]);
    const ann = await gateway.as('acme-ann');

    expect(await outcomeOf(ann.call('shop_mail'))).toBe('RULE_DENIED');
    expect(await outcomeOf(ann.call('shop_read', { path: '/hr' }))).toBe('RULE_DENIED');
    expect(await outcomeOf((await gateway.as('globex-mia')).call('shop_mail'))).toBe('ran');
  });

  it('cannot exempt its own key from the baseline by a group, unless the rule lets it', async () => {
    const rule = deny({ tools: ['shop_refund'], when: '!("managers" in caller.groups)' });
    const gateway = await startWith(withRules(rule));
    const refundBy = async (user: string) => outcomeOf((await gateway.as(user)).call('shop_refund'));

    expect([await refundBy('mia'), await refundBy('acme-mia')]).toEqual(['ran', 'RULE_DENIED']);
    await gateway.apply(withRules({ ...rule, tenant_keys: true }));
    expect([await refundBy('acme-mia'), await refundBy('acme-ann')]).toEqual(['ran', 'RULE_DENIED']);
  });
});

it.each([{ shadow: true }, { mode: 'audit' }])('neither denies nor hides with %j', async (spec) => {
  const gateway = await startWith([rulesPlugin({ rules: [deny({ tools: ['shop_mail'] })] }, spec)]);
  const ann = await gateway.as('ann');

  expect(await ann.toolNames()).toContain('shop_mail');
  expect(await outcomeOf(ann.call('shop_mail'))).toBe('ran');
  await expect.poll(gateway.metrics).toMatch(/plugin="policy".*verdict="(would_block|blocked)"/);
});

describe('the compiler', () => {
  const compiled = (config: object, target: 'local' | 'cluster' = 'local') =>
    compileYaml(yamlOf(aGateway(), rulesPlugin(config)), { target });

  it('reports a slip in an expression with its place', () => {
    expect(compiled({ rules: [deny({ when: 'args.a > 1 && caler.user == ""' })] }).errors).toEqual([
      expect.stringMatching(/rules\[0\]\.when.*line 1, column 15.*caler/),
    ]);
  });

  it.each([
    [{ labels: { private: ['crm_*'] } }],
    [{ rules: [{ name: 'a', effect: 'approve', approvers: { groups: ['managers'] } }] }],
  ])('asks for Redis on a cluster for %j', (config) => {
    expect(compiled(config, 'cluster').errors).toEqual([expect.stringContaining('spec.redis')]);
    expect(compiled(config).errors).toEqual([]);
  });

  it('needs no Redis to deny or to confirm', () => {
    expect(compiled({ rules: [deny({}), { name: 'ask', effect: 'confirm' }] }, 'cluster').errors).toEqual([]);
  });
});
