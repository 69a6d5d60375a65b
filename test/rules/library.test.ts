import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { PluginManager } from '../../src/index.ts';

it('denies in the library too, and lets nothing pass that needs a gateway', async () => {
  const rules = [
    {
      name: 'docs',
      tools: ['read'],
      when: '"interns" in caller.groups && !isUnder(args.path, "/docs")',
      effect: 'deny',
    },
    { name: 'ask', tools: ['refund'], effect: 'confirm' },
  ];
  const plugins = [{ name: 'policy', kind: 'rules', config: { rules, labels: { untrusted: ['fetch'] } } }];
  const manager = new PluginManager({ plugins }, { logger: pino({ enabled: false }), env: {} });
  onTestFinished(() => manager.shutdown());
  await manager.initialize();
  const extensions = { security: { subject: { id: 'ann', teams: ['interns'] } } };
  const codeOf = async (name: string, args = {}) =>
    (await manager.invokeHook('tool_pre_invoke', { name, args }, { extensions })).violation?.code;

  expect(await codeOf('read', { path: '/docs/a' })).toBeUndefined();
  expect(await codeOf('read', { path: '/hr/a' })).toBe('RULE_DENIED');
  expect(await codeOf('refund')).toBe('APPROVAL_REQUIRED');
  await expect(codeOf('fetch')).rejects.toThrow('runGateway');
});
