import { expect, it } from 'vitest';
import { mcpCaller } from '../gateway/core/client.ts';
import { hookgate } from '../support/cli.ts';
import { aGateway, aPlugin, yamlOf } from '../support/objects.ts';
import { KUBECONFIG, kubeconfigOf } from './harness/index.ts';
import { setUpNamespace } from './fixture.ts';

const fixture = await setUpNamespace('policy');
const { namespace, crm } = fixture;

it('explains a call on any replica to those who may know, and raises an Event for a changed tool', async () => {
  const pinned = await hookgate(['pin', '-f', '-', '-o', 'json'], {
    stdin: yamlOf(aGateway({ upstreams: [crm.upstream] })),
  });
  const denying = (word: string) => ({ builtin: 'deny_filter', config: { words: [word] } });
  await fixture.apply(
    aGateway({ replicas: 2, upstreams: [{ ...crm.upstream, pinnedTools: JSON.parse(pinned.stdout).crm }] }),
    aPlugin('words', denying('forbidden')),
    aPlugin('next', { ...denying('other'), shadow: true, replaces: 'words' }),
  );
  await fixture.ready('hgw/main', 'hplugin/words', 'hplugin/next');
  await expect(fixture.patch('hplugin/next', { shadow: false })).rejects.toThrow('replaces is for a shadow');
  const explain = (id: string, kubeconfig: string) =>
    hookgate(['explain', id, '--gateway', 'main', '-n', namespace, '--kubeconfig', kubeconfig, '-o', 'json']);

  const found = [];
  for (const url of await fixture.replicaUrls()) {
    const { headers } = await mcpCaller({ url }, {}, '').call('crm_echo', { text: 'forbidden' });
    const { stdout, stderr } = await explain(headers.get('x-request-id')!, KUBECONFIG);
    expect(stderr).toBe('');
    found.push(...JSON.parse(stdout));
  }
  const blocked = {
    outcome: 'blocked',
    cause: { plugin: 'words' },
    steps: [{}, { plugin: 'next', shadow: true }],
  };
  expect(found).toMatchObject([blocked, blocked]);
  expect(found[0].replica).not.toBe(found[1].replica);

  await fixture.run('create', 'serviceaccount', 'stranger');
  expect(await explain(found[0].requestId, await kubeconfigOf(namespace, 'stranger'))).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringMatching(/forbidden.*--console/s),
  });

  await fixture.patch('hgw/main', {
    upstreams: [{ ...crm.upstream, pinnedTools: { echo: `sha256:${'0'.repeat(64)}` } }],
  });
  await expect
    .poll(async () => (await fixture.get('events', '--field-selector=reason=ToolsChanged')).items)
    .toMatchObject([{ type: 'Warning', message: expect.stringContaining('held back: echo') }]);
  await expect
    .poll(() => fixture.askEveryReplica('hello'))
    .toEqual([expect.stringContaining('Unknown tool'), expect.stringContaining('Unknown tool')]);
});
