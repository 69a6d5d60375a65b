import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import * as sdk from '../../src/sdk/index.ts';
import { aModule, actions, startSharedModules, type ModuleGateway } from '../support/modules.ts';
import { aSecret, fromSecret } from '../support/objects.ts';

const FRONT = {
  'main.ts': `
    import * as sdk from 'hookgate/sdk';
    import { defineModule, z, type ModuleContext } from 'hookgate/sdk';
    import { shout } from './text.js';
    import words from './words.json' with { type: 'json' };

    let calls = 0;
    let stale: ModuleContext;

    export default defineModule({
      config: z.object({ greeting: z.string(), limit: z.number().default(3), token: z.string() }),
      create: (config, host) => ({
        handlers: {
          tool_pre_invoke({ name, args }, context) {
            if (args.forbidden) {
              const violation = { code: 'NO', reason: 'Forbidden for ' + context.tenant, description: '' };
              return { continueProcessing: false, violation };
            }
            context.state.wasMarked = args.mark;
            return args.mark ? { modifiedPayload: { name, args: { ...args, mark: 'pre' } } } : undefined;
          },
          tool_post_invoke({ name, result }, { state }) {
            if (!state.wasMarked) return;
            const text = result.content[0].text.replace('pre', 'pre and post');
            return { modifiedPayload: { name, result: { content: [{ type: 'text', text }] } } };
          },
        },
        async handle(action: string, payload, context) {
          const { tenant, user, env, cache, files, events } = context;
          switch (action) {
            case 'about': return { config, env, tenant, user, own: host.tenant, word: shout(words[0]) };
            case 'count': return (calls += 1);
            case 'echo': return payload;
            case 'cached': return cache.getOrSet('k', () => payload.value);
            case 'file': await files.append('data/log', payload.text); return files.read('data/log');
            case 'sdk': return { names: Object.keys(sdk), hooks: sdk.HOOK_NAMES };
            case 'fill': return files.write('data/big', 'x'.repeat(2 ** 20 + 1));
            case 'source': return files.read('src/main.ts');
            case 'relay': return context.call('back', 'who', { tenant: 'globex', caller: 'root' });
            case 'quote': return context.service('pricing').quote(21);
            case 'emit': return events.emit('order.placed', { id: 7 });
            case 'may': return [await context.allows('cache.k', 'read'), await context.allows('db.x', 'read')];
            case 'caught': return context.check('os.exec', 'execute').catch((error) => error.code);
            case 'keep': stale = context; return;
            case 'late': return stale.cache.get('k').catch((error) => error.code);
            case 'date': return { at: new Date(0), gone: undefined };
            default: throw new Error('leaked ' + payload.card);
          }
        },
      }),
    });`,
  'text.ts': `enum Mark { Bang = '!' }
    export const shout = (text: string): string => text.toUpperCase() + Mark.Bang;`,
  'words.json': '["hi"]',
};

const BACK = actions(
  '{ who: (payload, { tenant, caller, user }) => ({ tenant, caller, user }) }',
  `services: { pricing: { quote: (amount, { tenant }) => tenant + ' pays ' + amount * 2 } },
   events: { 'order.*': ({ name, data, source }, { tenant }) => [tenant, name, data.id, source].join() }`,
);

describe.each(['trusted', 'sandboxed'])('the same source, %s', (executionMode) => {
  let gateway: ModuleGateway;
  beforeAll(async () => {
    const permissions = [
      'service:cache:*',
      'plugin:back:who',
      'service:pricing:quote',
      'events:order.*:emit',
    ];
    const env = [
      { name: 'PLAIN', value: 'plain' },
      { name: 'KEY', valueFrom: fromSecret('own', 'key') },
    ];
    gateway = await startSharedModules({
      tenants: { acme: {}, globex: { plugins: [{ name: 'front', config: { greeting: 'Howdy' } }] } },
      objects: [
        aSecret('own', { key: 'k-123', token: 't-456' }),
        ...aModule(
          'front',
          FRONT,
          { executionMode, requires: ['back'], permissions, env, resources: { maxDiskMb: 1 } },
          {
            hooks: ['tool_pre_invoke', 'tool_post_invoke'],
            config: { greeting: 'Hello' },
            configFrom: [{ key: 'token', ...fromSecret('own', 'token') }],
            tenantOverridable: ['config.greeting'],
          },
        ),
        ...aModule('back', BACK, {
          executionMode,
          allowedCallers: ['front'],
          permissions: ['events:order.*:subscribe'],
        }),
      ],
    });
    expect(gateway.status().failures).toEqual([]);
  });
  afterAll(() => gateway.close());

  it("runs TypeScript in several files, with its config, its env and the caller's tenant", async () => {
    expect((await gateway.post('acme', 'front/about')).body).toEqual({
      status: 'ok',
      plugin: 'front',
      action: 'about',
      result: {
        status: 'ok',
        config: { greeting: 'Hello', limit: 3, token: 't-456' },
        env: { PLAIN: 'plain', KEY: 'k-123' },
        tenant: 'acme',
        own: 'acme',
        user: 'acme',
        word: 'HI!',
      },
    });
    expect((await gateway.call('globex', 'front/about')).config.greeting).toBe('Howdy');
  });

  it("keeps each tenant's variables, cache and files apart", async () => {
    const both = async (action: string, acme = {}, globex = {}) => [
      (await gateway.call('acme', action, acme)).result,
      (await gateway.call('globex', action, globex)).result,
    ];
    await gateway.call('acme', 'front/count');
    expect(await both('front/count')).toEqual([2, 1]);
    await both('front/cached', { value: 'a' }, { value: 'g' });
    expect(await both('front/cached', { value: 'x' }, { value: 'x' })).toEqual(['a', 'g']);
    expect(await both('front/file', { text: 'a' }, { text: 'g' })).toEqual(['a', 'g']);
    expect(await gateway.post('acme', 'front/source')).toMatchObject({
      status: 403,
      body: { result: { code: 'filesystem_denied' } },
    });
  });

  it('stamps the tenant and the caller on calls, services and events', async () => {
    expect(await gateway.call('acme', 'front/relay')).toEqual({
      status: 'ok',
      tenant: 'acme',
      caller: 'front',
      user: 'acme',
    });
    expect((await gateway.call('globex', 'front/quote')).result).toBe('globex pays 42');
    expect((await gateway.call('acme', 'front/emit')).result).toEqual(['acme,order.placed,7,front']);
  });

  it('has all of the SDK that is not for servers and tests', async () => {
    const { names, hooks } = await gateway.call('acme', 'front/sdk');
    const absent = Object.keys(sdk).filter((name) => !names.includes(name));
    expect(absent.toSorted()).toEqual(['HookError', 'servePlugin', 'testPlugin']);
    expect(hooks).toEqual(sdk.HOOK_NAMES);
  });

  it("is held to its manifest's disk limit", async () => {
    const { status, body } = await gateway.post('acme', 'front/fill');
    expect([status, body.result.code]).toEqual([507, 'disk_quota']);
  });

  it('answers check and allows', async () => {
    expect((await gateway.call('acme', 'front/may')).result).toEqual([true, false]);
    expect((await gateway.call('acme', 'front/caught')).result).toBe('permission_denied');
  });

  it('gives nothing to a context whose call has ended', async () => {
    await gateway.call('acme', 'front/keep');
    expect((await gateway.call('acme', 'front/late')).result).toBe('call_ended');
  });

  it('blocks and edits in hooks, with state from the pre hook to the post hook', async () => {
    const blocked = await gateway.post('acme', 'front/echo', { forbidden: true });
    expect(blocked.status).not.toBe(200);
    expect(blocked.text).toContain('Forbidden for acme');
    expect(await gateway.call('acme', 'front/echo', { mark: true })).toEqual({
      status: 'ok',
      mark: 'pre and post',
    });
  });

  it('carries only JSON', async () => {
    expect(await gateway.call('acme', 'front/date')).toEqual({
      status: 'ok',
      at: '1970-01-01T00:00:00.000Z',
    });
    const body = '{"payload":{"__proto__":{"x":1},"price":1.50}}';
    const { text } = await gateway.request('acme', '/plugin/ipc/front/echo', { method: 'POST', body });
    expect(text).toContain('"__proto__":{"x":1},"price":1.5}');
  });

  it('keeps what a module threw out of the reply, and out of the log above debug', async () => {
    const { status, body, text } = await gateway.post('acme', 'front/crash', { card: '4111' });
    expect([status, body.result.code]).toEqual([500, 'handler_error']);
    expect(text).not.toContain('leaked');
    const quoting = gateway.logs.filter((line) => JSON.stringify(line).includes('leaked 4111'));
    expect(quoting.map(({ level }) => level)).toEqual([20]);
  });
});
