import { getPluginManager, HookError, PluginManager, runGateway, type PluginReport } from 'hookgate';
import { defineMiddleware, HOOK_NAMES, isJsonObject, servePlugin, testPlugin } from 'hookgate/sdk';
import blocker from './plugins/blocker.ts';

const seen: Record<string, unknown> = {};
const call = (name: string) => ({ name, args: {} });

const reports: PluginReport[] = [];
const manager = new PluginManager('config.yaml', {
  env: { MASK: '[masked]' },
  salt: 'a salt',
  settings: { failOnPluginError: true },
  observer: (report) => void reports.push(report),
});
await manager.initialize();
const allowed = await manager.invokeHook('tool_pre_invoke', call('read_file'), { user: 'ann', tenantId: 'acme' });
const masked = await manager.invokeHook('tool_post_invoke', { name: 'read_file', result: 'Ask jo@example.com' }, allowed.context);
const blocked = await manager.invokeHook('tool_pre_invoke', call('delete_file'));
seen.manager = {
  plugins: manager.plugins,
  hasHooks: [manager.hasHooksFor('tool_pre_invoke'), manager.hasHooksFor('resource_pre_fetch')],
  allowed: allowed.continueProcessing,
  masked: masked.modifiedPayload,
  blocked: { goesOn: blocked.continueProcessing, violation: blocked.violation, reply: blocked.reply },
  custom: (await manager.invokeHook('email_pre_send', { to: 'JO' })).modifiedPayload,
  isHookError: await manager.invokeHook('tool_pre_invoke', call('broken')).catch((error) => error instanceof HookError),
  verdicts: reports.map(({ plugin, hook, verdict }) => ({ plugin, hook, verdict })),
};
await manager.shutdown();

seen.helpers = {
  hasSharedManager: (await getPluginManager()) !== undefined,
  hasToolHook: HOOK_NAMES.includes('tool_pre_invoke'),
  isJsonObject: [isJsonObject({}), isJsonObject([])],
};

const config = { tools: ['drop_table'] };
const tested = await testPlugin(blocker, { config, mode: 'sequential', onError: 'fail', timeoutSeconds: 30 });
seen.testPlugin = (await tested.invokeHook('tool_pre_invoke', call('drop_table'))).violation;
await tested.shutdown();

const server = await servePlugin(blocker, { config, transport: 'http', port: 0, env: { LOG_LEVEL: 'silent' } });
const client = new PluginManager({
  plugins: [{ name: 'blocker', kind: 'external', mcp: { proto: 'STREAMABLEHTTP', url: server.address } }],
});
await client.initialize();
seen.servePlugin = (await client.invokeHook('tool_pre_invoke', call('drop_table'))).violation;
await client.shutdown();
await server.close();

const factory = defineMiddleware(() => (action, next) => next({ ...action, payload: { text: 'from a step' } }));
const gateway = await runGateway({
  manifests: ['../policy.yaml'],
  middleware: [{ name: 'rewrite', factory }],
  stateFolder: 'state',
});
seen.runGateway = {
  action: await gateway.call('echo', 'say', {}, { tenant: 'acme', user: 'ann' }),
  ops: await Promise.all(
    ['/healthz', '/readyz', '/status', '/metrics'].map(async (path) => (await fetch(gateway.opsUrl + path)).status),
  ),
};
await gateway.close();

console.log(JSON.stringify(seen));
