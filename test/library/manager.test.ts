import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  definePlugin,
  getPluginManager,
  on,
  onCustom,
  PluginManager,
  type ManagerOptions,
} from '../../src/index.ts';
import { cpexPython, hasPython } from '../support/python.ts';
import { aProject } from './project.ts';

const search = { name: 'search', args: { q: 'write to jo@example.com' } };

async function start(config: string | object, options: ManagerOptions = {}) {
  const logs: string[] = [];
  const logger = pino({ level: 'warn' }, { write: (line) => logs.push(JSON.parse(line).msg) });
  const manager = new PluginManager(config, { logger, env: {}, ...options });
  onTestFinished(() => manager.shutdown());
  await manager.initialize();
  return Object.assign(manager, { logs });
}

const fileOf = (yaml: string | Buffer, files = {}) =>
  join(aProject({ 'config.yaml': yaml, ...files }), 'config.yaml');

const moduleText = (exported: string) => `export ${exported} {
  name: 'stop',
  create: () => ({ handlers: { tool_pre_invoke: () => ({ continueProcessing: false }) } }),
};`;

describe('PluginManager', () => {
  it('says in its reply whether the tool ran, and gives a tool error if that is set', async () => {
    const hooks = ['tool_pre_invoke', 'tool_post_invoke'];
    const words = { name: 'words', kind: 'deny_filter', hooks, config: { words: ['merger'] } };
    const manager = await start({ plugins: [words] }, { settings: { blockAs: 'toolError' } });
    const request = { name: 'search', args: { q: 'merger' } };

    const before = await manager.invokeHook('tool_pre_invoke', request);
    const after = await manager.invokeHook('tool_post_invoke', { name: 'search', result: 'merger' });
    const retry = await manager.invokeHook('tool_pre_invoke', request, after.context);

    expect([before, after, retry].map(({ reply }) => reply?.error.data.tool_ran)).toEqual([
      false,
      true,
      true,
    ]);
    expect(after.reply?.result).toMatchObject({
      isError: true,
      content: [{ text: expect.stringContaining('The tool ran') }],
    });
  });

  it("runs a ContextForge file's built-ins, and warns of what it passes over", async () => {
    const file = fileOf(`
plugin_settings: { plugin_timeout: 120 }
plugins:
  - name: PIIFilterPlugin
    kind: cpex_pii_filter.PIIFilterPlugin
    hooks: [tool_pre_invoke]
    tags: [security]
    mode: permissive
    prority: 5
    conditions: [{ prompts: [], server_ids: [] }]
    config:
      default_mask_strategy: redact
      redaction_text: '{{ env.MASK | default("[GONE]") }}'
      not_a_key: true
  - { name: Other, kind: plugins.other.OtherPlugin, mode: disabled }
`);
    const manager = await start(file);

    const { modifiedPayload } = await manager.invokeHook('tool_pre_invoke', search);

    expect(modifiedPayload?.args).toEqual({ q: 'write to [GONE]' });
    expect(manager.logs).toEqual([
      expect.stringContaining('plugin_settings'),
      expect.stringContaining('"priority"'),
      expect.stringContaining('not_a_key'),
    ]);
    expect([manager.hasHooksFor('tool_pre_invoke'), manager.hasHooksFor('tool_post_invoke')]).toEqual([
      true,
      false,
    ]);
  });

  it("reads a built-in's config as leniently as CPEX does, at any depth", async () => {
    const config = {
      detect_email: 'false',
      max_text_bytes: '1000',
      redaction_text: null,
      custom_patterns: [{ pattern: 'write', description: 'A verb', comment: 'Not a key' }],
    };
    const written = structuredClone(config);
    const manager = await start({ plugins: [{ name: 'pii', kind: 'pii_filter', config }] });

    const { modifiedPayload } = await manager.invokeHook('tool_pre_invoke', search);

    expect(modifiedPayload?.args).toEqual({ q: '[REDACTED] to jo@example.com' });
    expect(manager.logs).toEqual([expect.stringContaining('config.custom_patterns[0].comment')]);
    expect(config).toEqual(written);
  });

  it('does not pass over a typo in the config of a built-in that CPEX lacks', async () => {
    const config = { allow: ['*'], dney: ['search'] };
    const manager = await start({ plugins: [{ name: 'tools', kind: 'tool_blocker', config }] });

    await expect(manager.invokeHook('tool_pre_invoke', search)).rejects.toMatchObject({
      code: 'PLUGIN_UNAVAILABLE',
    });
    expect(manager.logs[0]).toContain('Did you mean "deny"?');
  });

  describe('given a file that is not plain UTF-8', () => {
    const yaml =
      '# Masks\nplugins:\n  - { name: pii, kind: pii_filter, config: { redaction_text: masqué } }\n';

    it.each([
      ['lone CRs', yaml.replaceAll('\n', '\r')],
      ['UTF-16', Buffer.from(`\ufeff${yaml}`, 'utf16le')],
    ])('reads %s', async (_name, content) => {
      const manager = await start(fileOf(content));

      const { modifiedPayload } = await manager.invokeHook('tool_pre_invoke', search);

      expect(modifiedPayload?.args).toEqual({ q: 'write to masqué' });
    });

    it('refuses a legacy code page, at its line', async () => {
      await expect(start(fileOf(Buffer.from(yaml, 'latin1')))).rejects.toThrow(
        ':3: This line is not valid UTF-8',
      );
    });
  });

  it.each(['', 'plugin: [{ name: pii, kind: pii_filter }]'])('does not run unguarded on %j', async (yaml) => {
    await expect(start(fileOf(yaml))).rejects.toThrow('no "plugins" key');
  });

  it.each([
    [{ PLUGINS_LOG_LEVEL: 'INFO' }, ['Started.', 'Careful.']],
    [{}, ['Careful.']],
    [{ PLUGINS_LOG_LEVEL: 'critical' }, []],
  ])('logs what %j lets through', async (env, logs) => {
    const talker = definePlugin({
      name: 'talker',
      create(_config, { logger }) {
        logger.info('Started.');
        logger.warn('Careful.');
        return { handlers: {} };
      },
    });

    const manager = await start({ plugins: [{ name: 'a', kind: 'talker' }] }, { env, plugins: [talker] });

    expect(manager.logs).toEqual(logs);
  });

  it.each([
    ['stop.mjs', 'plugins/stop.mjs', 'default'],
    ['plugins/stop.mjs#Stop', 'plugins/stop.mjs', 'const Stop ='],
    ['plugins.guards.stop.Stop', 'plugins/guards/stop.mjs', 'const Stop ='],
    ['guards.stop', 'plugins/guards/stop.mjs', 'default'],
  ])('finds the kind %s under plugin_dirs', async (kind, path, exported) => {
    const yaml = `{ plugin_dirs: [plugins], plugins: [{ name: Stop, kind: "${kind}" }] }`;
    const manager = await start(fileOf(yaml, { [path]: moduleText(exported) }));

    expect(await manager.invokeHook('tool_pre_invoke', search)).toMatchObject({
      continueProcessing: false,
      violation: { pluginName: 'Stop', code: 'BLOCKED' },
    });
  });

  it('imports nothing from outside plugin_dirs', async () => {
    const files = { 'outside.mjs': moduleText('default'), 'plugins/keep': '' };
    const file = fileOf('{ plugin_dirs: [plugins], plugins: [{ name: Out, kind: ../outside.mjs }] }', files);

    await expect(start(file, { settings: { failOnPluginError: true } })).rejects.toThrow(
      /Out failed.*plugin_dirs/,
    );
  });

  it.each([
    [{ kind: 'plugins.missing.Missing', hooks: ['tool_pre_invoke'] }, /neither a built-in/],
    [{ kind: 'pii_filter', hooks: ['tool_pre_invok'] }, /Did you mean "tool_pre_invoke"/],
    [{ kind: 'pii_filter', config: { detect_ssn: [] } }, /config.detect_ssn/],
  ])('fails closed for the entry %j', async (entry, reason) => {
    const manager = await start({ plugins: [{ name: 'Guard', ...entry }] });

    await expect(manager.invokeHook('tool_pre_invoke', search)).rejects.toMatchObject({
      name: 'HookError',
      pluginName: 'Guard',
      message: expect.stringMatching(reason),
    });
    expect(manager.plugins).toMatchObject([{ state: 'unreachable' }]);
  });

  it('refuses a missing file, a repeated name, and a call before initialize', async () => {
    const twice = { plugins: ['pii_filter', 'deny_filter'].map((kind) => ({ name: 'Guard', kind })) };

    await expect(start(join(aProject({}), 'config.yaml'))).rejects.toThrow(/Cannot read/);
    await expect(start(twice)).rejects.toThrow(/Two plugins are named "Guard"/);
    await expect(new PluginManager({}).invokeHook('tool_pre_invoke', search)).rejects.toThrow(/initialize/);
  });

  it('binds one handler to several hooks, and waits for background work before it stops a plugin', async () => {
    const events: string[] = [];
    const log = definePlugin({
      name: 'log',
      create: () => ({
        handlers: on(['tool_pre_invoke', 'prompt_pre_fetch'], async ({ args }) => {
          await new Promise(setImmediate);
          events.push(String(args.q));
        }),
        shutdown: () => void events.push('stopped'),
      }),
    });
    const manager = await start(
      { plugins: [{ name: 'Log', kind: 'log', mode: 'fire_and_forget' }] },
      { plugins: [log] },
    );

    await manager.invokeHook('tool_pre_invoke', { name: 'search', args: { q: 'tool' } });
    await manager.invokeHook('prompt_pre_fetch', { prompt_id: 'greet', args: { q: 'prompt' } });
    await manager.shutdown();

    expect(events).toEqual(['tool', 'prompt', 'stopped']);
  });

  it.each([
    ['allow', { to: 'JO' }],
    ['deny', undefined],
  ])('runs a custom hook under the policy %s', async (policy, expected) => {
    const shout = definePlugin({
      name: 'shout',
      create: () => ({
        handlers: onCustom<{ to: string }>('email_pre_send', ({ to }) => ({
          modifiedPayload: { to: to.toUpperCase() },
        })),
      }),
    });
    const options = { plugins: [shout], env: { PLUGINS_DEFAULT_HOOK_POLICY: policy } };
    const manager = await start({ plugins: [{ name: 'Shout', kind: 'shout' }] }, options);

    expect((await manager.invokeHook('email_pre_send', { to: 'jo' })).modifiedPayload).toEqual(expected);
  });

  it.skipIf(!hasPython())('calls a Python plugin on the published CPEX server', async () => {
    const folder = aProject({
      'server.yaml': 'plugins: [{ name: Guard, kind: guard.Guard, hooks: [tool_pre_invoke] }]',
      'guard.py': `
from cpex.framework import Plugin, PluginResult, PluginViolation

class Guard(Plugin):
    async def tool_pre_invoke(self, payload, context):
        violation = PluginViolation(code="PYTHON", reason=context.global_context.user, description="")
        return PluginResult(continue_processing=False, violation=violation)
`,
    });
    const mcp = {
      proto: 'STDIO',
      cmd: [cpexPython(), '-m', 'cpex.framework.external.mcp.server.runtime'],
      cwd: folder,
      env: { PLUGINS_CONFIG_PATH: 'server.yaml', PLUGINS_TRANSPORT: 'stdio' },
    };
    const manager = await start({ plugins: [{ name: 'Guard', kind: 'external', mcp }] });
    await expect.poll(() => manager.plugins[0]?.state).toBe('ok');

    const { violation } = await manager.invokeHook('tool_pre_invoke', search, { user: 'ann' });

    expect(violation).toMatchObject({ pluginName: 'Guard', code: 'PYTHON', reason: 'ann' });
  });
});

describe('getPluginManager', () => {
  it('gives one manager for the file in the environment, once plugins are enabled', async () => {
    const env = { PLUGINS_CONFIG_FILE: fileOf('plugins: [{ name: Pii, kind: pii_filter }]') };
    expect(getPluginManager({ env })).toBeUndefined();

    const manager = getPluginManager({ env: { ...env, PLUGINS_ENABLED: 'true' } });
    await manager?.initialize();

    expect(getPluginManager()).toBe(manager);
    expect(manager?.plugins).toMatchObject([{ name: 'Pii', state: 'ok' }]);
    await manager?.shutdown();
  });
});
