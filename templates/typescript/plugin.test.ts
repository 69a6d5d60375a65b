import assert from 'node:assert/strict';
import { test } from 'node:test';
import { testPlugin } from 'hookgate/sdk';
import plugin from './plugin.ts';

const config = { words: ['forbidden'] };

await test('allows a call without any of the words', async () => {
  await using guard = await testPlugin(plugin, { config });

  const result = await guard.invokeHook('tool_pre_invoke', { name: 'send', args: { text: 'hello' } });

  assert.equal(result.continueProcessing, true);
});

await test('blocks a word in any case, at any depth', async () => {
  await using guard = await testPlugin(plugin, { config });

  const result = await guard.invokeHook('tool_pre_invoke', { name: 'send', args: { lines: ['FORBIDDEN'] } });

  assert.equal(result.continueProcessing, false);
  assert.equal(result.violation?.code, 'WORD_BLOCKED');
});

await test('does not start without words', async () => {
  await assert.rejects(testPlugin(plugin, { config: {} }), /config\.words/);
});
