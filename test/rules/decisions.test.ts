import { describe, expect, it, onTestFinished } from 'vitest';
import { decisionText } from '../../src/cli/policy/decision-text.ts';
import { VisibilityFilter } from '../../src/console/inspection/visibility.ts';
import { InspectionClient } from '../../src/net/inspection/client.ts';
import { startTestGateway } from '../support/gateway.ts';
import { startModernServer } from '../support/mcp/modern-server.ts';
import { says } from '../support/mcp/script.ts';
import { aPlugin } from '../support/objects.ts';
import { manifestsFor, refusalOf, rulesPlugin, startWith } from './support.ts';

const approvers = { groups: ['managers'] };
const labels = { untrusted: ['shop_fetch'] };
const noLeak = { name: 'no-leak', tools: ['shop_mail'], when: '"untrusted" in labels', effect: 'deny' };
const on = (tool: string, effect: string, name = effect) => ({
  name,
  tools: [`shop_${tool}`],
  effect,
  approvers: effect === 'approve' ? approvers : undefined,
});

async function start(plugins: object[]) {
  const gateway = await startWith(plugins);
  const client = await gateway.as('bob');
  const inspector = new InspectionClient(gateway.opsUrl, 'the-installation-key-of-a-test');
  const call = (tool: string) => client.call(`shop_${tool}`, {});
  return {
    ...gateway,
    inspector,
    call,
    newest: async (tool: string) => (await inspector.decisions({ name: `shop_${tool}` }))[0]!,
    /** Makes the calls one by one, each once the shadow is done with the one before. */
    shadowAfter: async (...tools: string[]) => {
      for (const [index, tool] of tools.entries()) {
        await call(tool);
        await expect.poll(async () => (await inspector.shadows())[0]?.compared).toBe(index + 1);
      }
      return (await inspector.shadows())[0]!;
    },
  };
}

it('names the rule, the labels and the approver in a decision, in its text and in the log', async () => {
  const { call, newest, decide, logs } = await start([
    rulesPlugin({ labels, rules: [noLeak, on('refund', 'approve')] }),
  ]);

  await call('fetch');
  await call('mail');
  expect(decisionText(await newest('fetch'))).toContain('added label untrusted');
  expect(decisionText(await newest('mail'))).toMatch(
    /^Blocked by rule no-leak of plugin policy[^]*Labels +untrusted/,
  );
  expect(logs).toContainEqual(
    expect.objectContaining({ msg: 'call blocked', rule: 'no-leak', labels: ['untrusted'] }),
  );

  const { approval_id: id } = refusalOf(await call('refund'));
  expect(await newest('refund')).toMatchObject({
    cause: { code: 'APPROVAL_REQUIRED', rule: 'approve' },
    steps: [{ verdict: 'needs_approval', rules: ['approve'] }],
  });
  await decide('mia', id);
  await call('refund');
  expect(decisionText(await newest('refund'))).toMatch(/^Allowed[^]*Approver +mia/);
});

it("shows rules last in the chain, and nothing of a hidden Plugin's rules in the console", async () => {
  const words = aPlugin('words', { builtin: 'deny_filter', priority: 900, config: { words: ['bad'] } });
  const { inspector } = await start([rulesPlugin({ labels, rules: [noLeak] }, { priority: 1 }), words]);

  const { hooks } = await inspector.chain({ name: 'shop_mail' });
  expect(hooks[0]?.links.map(({ plugin }) => plugin)).toEqual(['words', 'policy']);

  const expecting = { outcome: 'blocked' as const, rule: 'other', labels: [] };
  const steps = [{ call: { tool: 'shop_fetch' } }, { call: { tool: 'shop_mail' }, expect: expecting }];
  const tried = JSON.stringify(await inspector.tryCall({ user: 'bob', steps })).replaceAll(
    '"policy"',
    '"team/policy"',
  );
  const visibility = new VisibilityFilter(new Set(['theirs']), new Set(), ['team']);
  expect(tried).toMatch(/untrusted.*no-leak/);
  expect(JSON.stringify(visibility.trial(JSON.parse(tried)))).not.toMatch(/untrusted|no-leak/);
  const asTheirs = { call: { tool: 't' }, caller: { tenant: 'theirs' } };
  expect(() => visibility.assertMayTry({ steps: [...steps, asTheirs] })).toThrow('may not list');
});

it("holds a tried call to its tool's schema, even if the case states annotations", async () => {
  const taking = (name: string) => ({
    inputSchema: { type: 'object', properties: { [name]: {} } },
    run: () => says('done'),
  });
  const server = await startModernServer({ tools: { read: taking('path'), move: taking('source') } });
  onTestFinished(server.close);
  const rules = [{ name: 'docs', when: '!isUnder(args.path, "/docs")', effect: 'deny' }];
  const { opsUrl } = await startTestGateway(manifestsFor(server.url, [rulesPlugin({ rules })]));

  const tried = await new InspectionClient(opsUrl, 'the-installation-key-of-a-test').tryCall({
    user: 'bob',
    annotations: { shop_move: { destructiveHint: true } },
    call: { tool: 'shop_move', arguments: { path: '/docs', source: '/hr' } },
  });

  expect(tried.refusal).toContain('This tool does not take "path"');
});

describe('a shadow', () => {
  const shadow = (config: object, replaces?: string) =>
    rulesPlugin(config, { shadow: true, replaces }, 'next');
  const blocker = (spec: object, name: string) =>
    aPlugin(name, {
      builtin: 'tool_blocker',
      config: { deny: ['shop_mail', 'shop_note'] },
      ...spec,
    });
  const denials = { rules: [on('mail', 'deny', 'no-mail'), on('refund', 'deny', 'no-refunds')] };

  it('has labels of its own, and stops nothing', async () => {
    const { call, inspector, shop } = await start([shadow({ labels, rules: [noLeak] })]);
    const result = async () => (await inspector.shadows())[0];

    await call('fetch');
    await expect.poll(result).toMatchObject({ verdicts: { allowed: 1 } });
    await call('mail');

    await expect.poll(result).toMatchObject({
      findings: [{ shadow: { verdict: 'blocked', rules: ['no-leak'], labels: ['untrusted'] } }],
    });
    expect(shop.ranTools()).toEqual(['fetch', 'mail']);
  });

  it('takes no label from a call that waits, and differs if it asks another person', async () => {
    const config = (effect: string) => ({
      labels,
      rules: [noLeak, on('fetch', 'approve', 'web'), on('note', effect)],
    });
    const { shadowAfter } = await start([
      rulesPlugin(config('approve')),
      shadow(config('confirm'), 'policy'),
    ]);

    expect((await shadowAfter('fetch', 'mail', 'note')).disagreements).toMatchObject([
      { name: 'shop_note', shadow: { rules: ['confirm'] }, live: { rules: ['approve'] } },
    ]);
  });

  it('with rules is compared with a plugin that runs before all rules', async () => {
    const { shadowAfter } = await start([blocker({}, 'old'), shadow(denials, 'old')]);

    expect((await shadowAfter('mail', 'read', 'note', 'refund')).disagreements).toMatchObject([
      {
        name: 'shop_refund',
        shadow: { verdict: 'blocked', rules: ['no-refunds'] },
        live: { verdict: 'allowed' },
      },
      { name: 'shop_note', shadow: { verdict: 'allowed' }, live: { verdict: 'blocked' } },
    ]);
  });

  it('without rules is compared with the rules that it replaces', async () => {
    const { shadowAfter } = await start([
      rulesPlugin(denials),
      blocker({ shadow: true, replaces: 'policy' }, 'next'),
    ]);

    expect(await shadowAfter('mail', 'read', 'note', 'refund')).toMatchObject({
      verdicts: { allowed: 2, blocked: 2 },
      disagreements: [
        { name: 'shop_refund', shadow: { verdict: 'allowed' }, live: { rules: ['no-refunds'] } },
        { name: 'shop_note', shadow: { verdict: 'blocked' }, live: { verdict: 'allowed' } },
      ],
    });
  });
});
