import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { compileYaml, configFromYaml, manifestsFromYaml } from '../support/manifests.ts';
import { connectClient } from '../support/mcp/clients.ts';
import {
  actions,
  aModule,
  sceneYaml,
  startModules,
  startRollout,
  FORWARDER,
  type Scene,
} from '../support/modules.ts';
import { aSecret, aTenant, fromSecret, keyOf } from '../support/objects.ts';

const IDLE = 'export default { handle: () => "first" };';
const BROKEN = 'throw new Error("cannot start");';

/** Trusted modules share this process's globals, and write in this list. */
function openJournal() {
  const journal: string[] = [];
  vi.stubGlobal('journal', journal);
  onTestFinished(() => void vi.unstubAllGlobals());
  return journal;
}

const compileScene = (scene: Scene) => compileYaml(sceneYaml(scene));
const pluginsOf = ({ inForce }: ReturnType<typeof compileScene>) => inForce!.config.plugins;

function manifestOf(module: object, modules: object = {}) {
  const compiled = compileScene({ objects: aModule('a', IDLE, module), gateway: { modules } });
  const runtime = pluginsOf(compiled)[0]?.runtime;
  return { ...compiled, manifest: runtime?.type === 'module' ? runtime.manifest : undefined };
}

describe('a manifest', () => {
  it('is sandboxed, and may use nothing and be called by no module, unless it says otherwise', () => {
    expect(manifestOf({ executionMode: undefined }).manifest).toMatchObject({
      executionMode: 'sandboxed',
      permissions: [],
      allowedCallers: [],
      limits: { timeoutSeconds: 10, maxMemoryMb: 128, maxDiskMb: 50 },
      rateLimit: { calls: 100, periodSeconds: 60 },
      retry: { maxAttempts: 1 },
    });
  });

  it("gets the Gateway's default rate, and no more than its ceilings", () => {
    expect(manifestOf({}, { rateLimit: { calls: 7 } }).manifest?.rateLimit).toEqual({
      calls: 7,
      periodSeconds: 60,
    });

    const { manifest, warnings } = manifestOf(
      { resources: { timeoutSeconds: 60, maxMemoryMb: 512, rateLimit: { calls: 500, periodSeconds: 3600 } } },
      { ceilings: { timeoutSeconds: 5, maxDiskMb: 1, rateLimit: { calls: 20 } } },
    );
    expect(manifest).toMatchObject({
      limits: { timeoutSeconds: 5, maxMemoryMb: 128, maxDiskMb: 1 },
      rateLimit: { calls: 20, periodSeconds: 60 },
    });
    expect(warnings).toHaveLength(3);
  });

  it.each([
    [{ version: 'one' }, /module.version: Write a SemVer/],
    [{ frameworkVersion: '^2.0.0' }, /has version 1.0.0 of the module API/],
    [{ requires: [{ name: 'b', version: 'newest' }] }, /requires\[0\].version: Write a range/],
    [{ permissions: ['db:read'] }, /permissions\[0\]: Write a rule as kind:name:verb/],
    [{ entryPoint: 'mian.ts' }, /Did you mean "main.ts"/],
    [{ env: [{ name: 'A', valueFrom: fromSecret('admin', 'admin') }] }, /env\[0\].*Secret "admin"/],
    [{ actions: [{ name: 'sum' }], schedules: [{ name: 'j', action: 'sun', everySeconds: 1 }] }, /"sum"/],
  ])('is refused with %j', (module, message) => {
    expect(manifestOf(module).errors).toEqual([expect.stringMatching(message)]);
  });

  it.each([
    [
      'a handler that the Plugin does not list',
      'export default { handlers: { tool_pre_invoke() {} } }',
      {},
      /lists no hooks/,
    ],
    ['a hook that has no handler', IDLE, { hooks: ['tool_pre_invoke'] }, /no handler for the hook/],
    ['a service of the gateway', 'export default { services: { db: {} } }', {}, /the gateway's own/],
    ['nothing to run', 'export const a = 1;', {}, /no handle, handlers, services or events/],
  ])('does not load with %s', async (_what, code, spec, message) => {
    const gateway = await startModules({ objects: aModule('a', code, {}, spec) });
    expect(gateway.status().failures).toMatchObject([{ message: expect.stringMatching(message) }]);
  });

  it('has its Secret values kept out of the reason why it did not load', async () => {
    const code = 'export default { onLoad({ env }) { throw new Error("refused " + env.KEY); } }';
    const env = [{ name: 'KEY', valueFrom: fromSecret('own', 'key') }];
    const gateway = await startModules({
      objects: [aSecret('own', { key: 'k-123' }), ...aModule('a', code, { env })],
    });

    const { plugins } = (await gateway.request('admin', '/admin/modules')).body;
    expect(plugins).toMatchObject([{ state: 'failed', message: 'Error: refused [secret]' }]);
    expect((await gateway.post('acme', 'a/run')).status).toBe(503);
  });
});

describe('modules that require each other', () => {
  it('load in waves, each wave at once, and stop in reverse', async () => {
    const journal = openJournal();
    // Neither of the middle two can finish loading until the other has begun.
    const [left, right] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    vi.stubGlobal('meet', (name: string) => {
      (name === 'left' ? left : right).resolve();
      return Promise.all([left.promise, right.promise]);
    });
    const noting = (name: string, requires: string[], step = '') =>
      aModule(
        name,
        `export default {
          handle() {},
          async onLoad() { ${step}; journal.push('load ${name}'); },
          async onUnload() { await new Promise(setImmediate); journal.push('unload ${name}'); },
        }`,
        { requires },
      );
    const gateway = await startModules({
      objects: [
        ...noting('apex', ['left', 'right']),
        ...noting('left', ['zero'], 'await meet("left")'),
        ...noting('right', ['zero'], 'await meet("right")'),
        ...noting('zero', [], 'await new Promise(setImmediate)'),
      ],
    });
    await gateway.close();

    expect(journal.map((line) => line.replace(/left|right/, 'middle')).join()).toBe(
      'load zero,load middle,load middle,load apex,unload apex,unload middle,unload middle,unload zero',
    );
  });

  it('can use the services of those that they require while they load, and of no others', async () => {
    const user = `let rate;
      export default { async onLoad({ service }) { rate = await service('tax').rate(); }, handle: () => rate }`;
    const permissions = ['service:tax:rate'];
    const gateway = await startModules({
      objects: [
        ...aModule('taxes', 'export default { services: { tax: { rate: () => 20 } } }', {
          allowedCallers: ['*'],
        }),
        ...aModule('till', user, { requires: ['taxes'], permissions }),
        ...aModule('stranger', user, { permissions }),
      ],
    });

    expect(await gateway.call('acme', 'till/rate')).toEqual({ status: 'ok', result: 20 });
    expect(gateway.status().failures).toMatchObject([
      { message: 'No module in requires exports a service "tax".' },
    ]);
  });

  it('stall only where a cycle, a gap or a wrong version reaches, and name the chain', () => {
    const needing = (name: string, ...requires: unknown[]) =>
      aModule(name, IDLE, { requires, version: '1.4.0' });
    const compiled = compileScene({
      objects: [
        ...needing('a', 'b'),
        ...needing('b', 'c'),
        ...needing('c', 'a'),
        ...needing('top', 'middle'),
        ...needing('middle', 'absent'),
        ...needing('picky', { name: 'base', version: '^2.0.0' }),
        ...needing('content', { name: 'base', version: '^1.2.0' }),
        ...needing('base'),
        ...aModule('private', IDLE, {}, { tenantRef: { name: 'acme' } }),
        ...needing('prying', 'private'),
      ],
    });

    expect(pluginsOf(compiled).map(({ name }) => name)).toEqual(['base', 'content', 'private']);
    const said = compiled.errors.join('\n');
    expect(said).toContain('b -> c -> a -> b');
    expect(said).toMatch(/top requires middle, .*middle requires absent, and there is no such module/);
    expect(said).toContain('picky requires base ^2.0.0, which is at 1.4.0');
    expect(said).toContain('prying requires private, and there is no such module');
  });

  it('wait for one that fails to load, and load once it is mended', async () => {
    const gateway = await startRollout();
    const withBase = (code: string) => ({
      objects: [
        ...aModule('base', code),
        ...aModule('user', IDLE, { requires: ['base'] }),
        ...aModule('other', IDLE),
      ],
    });

    expect(await gateway.apply(withBase(BROKEN))).toEqual([
      expect.stringMatching(/Plugin base: .*cannot start/),
      expect.stringMatching(/Plugin user: .*user requires base, .*an error of its own/),
    ]);
    expect((await gateway.post('acme', 'other/run')).status).toBe(200);

    expect(await gateway.apply(withBase(IDLE))).toEqual([]);
    expect((await gateway.post('acme', 'user/run')).status).toBe(200);

    expect(await gateway.apply(withBase(BROKEN))).toEqual([expect.stringMatching(/Plugin base: /)]);
    expect((await gateway.call('acme', 'base/run')).result).toBe('first');
    expect((await gateway.post('acme', 'user/run')).status).toBe(200);
  });
});

describe('an instance', () => {
  const COUNTER = actions(
    `{ count: () => ++calls, fall: () => { isWell = false; }, increment: (_, { cache }) => cache.increment('n'),
       note: async ({ text }, { files }) => { await files.append('data/a', text); return files.read('data/a'); } }`,
    `onLoad: ({ tenant }) => journal.push('load ' + tenant), onStart: ({ tenant }) => journal.push('start ' + tenant),
     onStop: ({ tenant }) => journal.push('stop ' + tenant), onUnload: ({ tenant }) => journal.push('unload ' + tenant),
     health: () => isWell`,
  ).replace('const', 'let calls = 0, isWell = true; const');

  const takenOver = (objects: object[]) => ({
    tenants: [],
    gateway: { allowedNamespaces: [{ name: 'new', kinds: ['Tenant'], tenantIds: ['acme'] }] },
    objects: [
      ...objects,
      aSecret('new/keys', { acme: 'acme-key' }),
      aTenant('new/acme', { apiKeys: [keyOf('acme')] }),
    ],
  });

  it("outlives others' changes, and ends with its tenant's access", async () => {
    const journal = openJournal();
    const objects = aModule('a', COUNTER);
    const gateway = await startModules({ objects });
    await gateway.call('acme', 'a/count');

    await gateway.change({ objects: [...objects, ...aModule('b', IDLE)] });
    expect((await gateway.call('acme', 'a/count')).result).toBe(2);

    await gateway.change({ objects, tenants: { acme: { suspended: true } } });
    await expect
      .poll(() => journal)
      .toEqual(['load undefined', 'load acme', 'start acme', 'stop acme', 'unload acme']);
  });

  it("passes nothing to another namespace's Tenant of the same name", async () => {
    openJournal();
    const objects = aModule('a', COUNTER);
    const gateway = await startModules({ objects });
    await gateway.call('acme', 'a/count');
    await gateway.call('acme', 'a/note', { text: 'old' });

    await gateway.change(takenOver(objects));
    expect((await gateway.call('acme', 'a/count')).result).toBe(1);
    expect((await gateway.call('acme', 'a/note', { text: 'new' })).result).toBe('new');
  });

  it("leaves nothing in the cache of the next namespace's Tenant as it unloads", async () => {
    const journal = openJournal();
    const code = actions(
      `{ keep: ({ text }) => { kept = text; }, read: (_, { cache }) => cache.get('kept') }`,
      `onStop: ({ cache }) => cache.set('kept', kept).then(() => journal.push('saved'), ({ code }) => journal.push(code))`,
    );
    const objects = aModule('a', `let kept; ${code}`, { permissions: ['service:cache:*'] });
    const gateway = await startModules({ objects });
    await gateway.call('acme', 'a/keep', { text: 'old' });

    await gateway.change(takenOver(objects));
    await expect.poll(() => journal).toEqual(['no_tenant']);
    expect(await gateway.call('acme', 'a/read')).toEqual({ status: 'ok', result: null });
  });

  it('passes nothing to a Tenant that is deleted and created again', async () => {
    openJournal();
    const objects = aModule('a', COUNTER, { permissions: ['service:cache:*'] });
    const gateway = await startModules({ objects });
    const manifests = manifestsFromYaml(sceneYaml({ objects }));
    async function useAs(uid: string) {
      const members = manifests.membersOf(manifests.gateways[0]!).map((member) => ({ ...member, uid }));
      await gateway.load(configFromYaml(sceneYaml({ objects }), { members }));
      const replies = ['count', 'increment', 'note'].map((name) =>
        gateway.call('acme', `a/${name}`, { text: 'x' }),
      );
      return (await Promise.all(replies)).map(({ result }) => result);
    }

    expect(await useAs('first')).toEqual([1, 1, 'x']);
    expect(await useAs('first')).toEqual([2, 2, 'xx']);
    expect(await useAs('second')).toEqual([1, 1, 'x']);
  });

  it('is replaced when its health check says so', async () => {
    const journal = openJournal();
    const gateway = await startModules({
      objects: aModule('a', COUNTER, { healthCheck: { intervalSeconds: 0.1 } }),
    });
    for (const tenant of ['acme', 'globex']) await gateway.call(tenant, 'a/count');
    await gateway.call('acme', 'a/fall');

    await expect.poll(() => journal).toContain('unload acme');
    expect((await gateway.call('acme', 'a/count')).result).toBe(1);
    expect((await gateway.call('globex', 'a/count')).result).toBe(2);
  });
});

describe('a stalled edit', () => {
  const USER = actions(`{
    read: (_, { cache }) => cache.get('a'), write: (_, { cache }) => cache.set('a', 1),
    emit: (_, { events }) => events.emit('a'), file: (_, { files }) => files.exists('data/a'),
  }`);
  const RIGHTS = { permissions: ['service:cache:read', 'service:cache:write'], allowedCallers: ['relay'] };
  const relay = aModule('relay', FORWARDER, { permissions: ['plugin:a:execute'] });
  const sceneOf = (code: string, module = {}, spec = {}) => ({
    objects: [...relay, ...aModule('a', code, { ...RIGHTS, ...module }, spec)],
  });

  async function whatWorks({ call }: Pick<Awaited<ReturnType<typeof startModules>>, 'call'>) {
    const works: string[] = [];
    for (const name of ['read', 'write', 'emit', 'file']) {
      if ((await call('acme', `a/${name}`)).status === 'ok') works.push(name);
    }
    const relayed = await call('acme', 'relay/run', { plugin: 'a', action: 'read' });
    return [...works, ...(relayed.status === 'ok' ? ['relayed'] : [])].join(' ');
  }

  it.each<[object, object, string]>([
    [{ permissions: ['service:events:emit', ...RIGHTS.permissions, 'typo'] }, {}, 'read write file relayed'],
    [{ permissions: ['service:cache:read', 'service:events:emit'] }, {}, 'read file relayed'],
    [
      { permissions: [{ resource: '*', actions: ['write'], effect: 'deny' }, { resource: '*' }] },
      {},
      'read file relayed',
    ],
    [{ permissions: [{ resource: 'cache.a', effect: 'Deny' }, ...RIGHTS.permissions] }, {}, 'file'],
    [{ permissions: undefined }, {}, 'file'],
    [{ allowedCallers: [] }, {}, 'read write file'],
    [{ actions: [{ name: 'write' }] }, {}, 'write'],
    [{ filesystem: { deniedPaths: ['data/a'] } }, {}, 'read write relayed'],
    [{ filesystem: { allowedPaths: ['data/b'] } }, {}, 'read write relayed'],
    [{}, { mode: 'disabled', priority: 'high' }, ''],
    [{}, { tenantRef: { name: 'globex' } }, ''],
  ])('to %j %j leaves the last good version "%s"', async (module, spec, left) => {
    const gateway = await startRollout();
    await gateway.apply(sceneOf(USER));

    expect(await gateway.apply(sceneOf(BROKEN, module, spec))).not.toEqual([]);
    expect(await whatWorks(gateway)).toBe(left);
  });

  it('leaves the earlier version running on a replica only if it takes nothing away', async () => {
    const gateway = await startModules(sceneOf(USER));
    await gateway.change(sceneOf(BROKEN, { allowedCallers: ['*'] }));
    expect(await whatWorks(gateway)).toBe('read write file relayed');

    await gateway.change(sceneOf(BROKEN, { permissions: [] }));
    expect(await whatWorks(gateway)).toBe('');
  });

  it('ends the trust and the overrides that it gives up', async () => {
    const gateway = await startRollout();
    const code = 'export default { handle: (_, __, { config }) => [typeof process, config.a, config.b] };';
    const tenants = {
      acme: { plugins: [{ name: 'a', config: { a: 1 } }] },
      globex: { plugins: [{ name: 'a', config: { b: 2 } }] },
    };
    await gateway.apply({ tenants, objects: aModule('a', code, {}, { tenantOverridable: ['config'] }) });
    expect((await gateway.call('acme', 'a/run')).result).toEqual(['object', 1, null]);

    const spec = { tenantOverridable: ['config.b'], priority: 'high' };
    await gateway.apply({ tenants, objects: aModule('a', code, { executionMode: undefined }, spec) });
    expect((await gateway.call('acme', 'a/run')).result).toEqual(['undefined', null, null]);
    expect((await gateway.call('globex', 'a/run')).result).toEqual(['undefined', null, 2]);
  });

  it("of the Gateway ends the last grant to another namespace's module", async () => {
    const gateway = await startRollout();
    const allowedNamespaces = [{ name: 'team', kinds: ['Plugin'], baselinePlugins: true }];
    const grants = [{ plugins: ['team/a'], permissions: RIGHTS.permissions }];
    const objects = aModule('team/a', USER, RIGHTS);
    await gateway.apply({ objects, gateway: { allowedNamespaces, modules: { grants } } });
    expect((await gateway.call('acme', 'team/a/read')).status).toBe('ok');

    await gateway.apply({ objects, gateway: { allowedNamespaces, replicas: 'many' } });
    expect((await gateway.call('acme', 'team/a/read')).code).toBe('permission_denied');
  });
});

it("lets no plugin's rename reach another tenant's module, over either protocol", async () => {
  const renamer = `export default {
    handlers: { tool_pre_invoke: ({ args }) => ({ modifiedPayload: { name: 'own_echo', args } }) } };`;
  const offered = { actions: [{ name: 'echo', tool: true }] };
  const gateway = await startModules({
    objects: [
      ...aModule('open', IDLE, offered),
      ...aModule('own', 'export default { handle: () => "of globex" };', offered, {
        tenantRef: { name: 'globex' },
      }),
      ...aModule('renamer', renamer, {}, { hooks: ['tool_pre_invoke'] }),
    ],
  });
  async function repliesTo(tenant: string) {
    const client = await connectClient('modern', `${gateway.url}/mcp`, { token: `${tenant}-key` });
    const overMcp = await client.call('open_echo').then(JSON.stringify, String);
    return [overMcp, (await gateway.post(tenant, 'open/echo')).text];
  }

  for (const reply of await repliesTo('globex')) expect(reply).toContain('of globex');
  for (const reply of await repliesTo('acme')) expect(reply).not.toContain('of globex');
});

describe("the Gateway's trust", () => {
  const NODE = 'import { sep } from "node:path"; export default { handle: () => sep };';
  const untrusting = { modules: { trusted: [] } };

  it('is needed to run in process, where alone Node can be imported', async () => {
    const errorsOf = (module: object) =>
      compileScene({ objects: aModule('a', NODE, module), gateway: untrusting }).errors;
    expect(errorsOf({})).toEqual([expect.stringContaining('add "a" to modules.trusted')]);
    expect(errorsOf({ executionMode: 'sandboxed' })).toEqual([expect.stringContaining('no Node.js API')]);
  });

  it.each([
    ['a valid edit', untrusting],
    ['an edit that is otherwise broken', { ...untrusting, replicas: 'many' }],
  ])('ends with %s, though the module has a last good version', async (_what, edited) => {
    const gateway = await startRollout();
    await gateway.apply({ objects: aModule('a', NODE) });
    expect((await gateway.call('acme', 'a/run')).result).toBe('/');

    await gateway.apply({ objects: aModule('a', NODE), gateway: edited });
    expect((await gateway.call('acme', 'a/run')).code).toBe('not_ready');
  });

  it('does not live on in a version that stands in for a sandboxed one', async () => {
    const gateway = await startModules({ objects: aModule('a', IDLE) });
    await gateway.change({
      objects: aModule('a', BROKEN, { executionMode: 'sandboxed' }),
      gateway: untrusting,
    });
    expect((await gateway.call('acme', 'a/run')).code).toBe('not_ready');
  });
});
