// A module tries each way out of its tenant, against a PostgreSQL and a Redis of this file's own.
import { globSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { placeFor, provision } from '../services/support.ts';
import {
  actions,
  aModule,
  startModules,
  startSharedModules,
  type ModuleGateway,
} from '../support/modules.ts';
import { aSecret, fromSecret } from '../support/objects.ts';
import { query, startPostgres, type TestPostgres } from '../support/postgres.ts';
import { hasRedis, startRedis, type TestRedis } from '../support/redis.ts';

const CROWD = Array.from({ length: 50 }, (_, index) => `t${index}`);
/** One name is a prefix of the other. */
const [ROGUE, VICTIM] = ['t1', 't10'];
const SECRET = 'only-for-the-victim';

const PROBE = actions(`{
  use: ({ service, method, args }, context) => attempt(() => context[service][method](...args)),
  transaction: ({ statements }, { db }) => attempt(() => db.transaction(async ({ query }) => {
    let last;
    for (const sql of statements) last = await query(sql);
    return last;
  })),
  methods: (_, { db, cache }) => [...Object.keys(db), ...Object.keys(cache)],
  forge: ({ as, plugin }, context) => {
    Object.assign(context, as);
    return context.call(plugin, 'who', as, as);
  },
  who: (_, { tenant, caller }) => ({ tenant, caller }),
  dawdle: async ({ text }, { call, cache }) => {
    await call('gate', 'wait');
    await cache.set('late', text);
    return text;
  },
  echo: ({ text }) => text,
}`).concat(
  `const attempt = (work) => work().then((value) => ({ value }), ({ code, sqlState }) => ({ refused: sqlState ?? code }));`,
);

const GATE = `let open; const opened = new Promise((resolve) => (open = resolve));
  export default { handle: (action) => (action === 'wait' ? opened : open()) };`;

const LEDGER = `let calls = 0;
  const steps = {
    memory: () => null,
    db: async (mark, { db }) => {
      const sql = 'WITH added AS (INSERT INTO notes VALUES ($1) RETURNING text) TABLE added UNION TABLE notes';
      return (await db.query(sql, [mark])).rows.map(({ text }) => text).join();
    },
    cache: async (mark, { cache }) => { await cache.increment('calls'); return cache.getOrSet('mark', () => mark); },
    file: async (mark, { files }) => {
      if (!(await files.exists('data/mark'))) await files.write('data/mark', mark);
      return files.read('data/mark');
    },
    call: async (mark, { call }) => (await call('witness', 'see', { mark })).result,
    service: (mark, { service }) => service('witness').see(mark),
    event: async (mark, { events }) => (await events.emit('marked', mark)).join(),
  };
  let firstMark;
  export default {
    async handle(step, { mark }, context) {
      if (step === 'totals') return { calls, cached: await context.cache.get('calls') };
      calls += 1;
      firstMark ??= mark;
      return { seen: (await steps[step](mark, context)) ?? firstMark, tenant: context.tenant };
    },
  };`;

const WITNESS = `let firstMark;
  const see = (mark, { tenant }) => ((firstMark ??= mark) === mark ? tenant : 'crossed');
  export default {
    handle: (_, { mark }, context) => see(mark, context),
    services: { witness: { see } },
    events: { marked: ({ data }, context) => see(data, context) },
  };`;

/** Park and Miller's generator, so that every run makes the same calls. */
function seeded(seed: number) {
  return <Item>(items: readonly Item[]) => items[(seed = (seed * 48_271) % 2_147_483_647) % items.length]!;
}

describe.skipIf(!hasRedis())('tenants that share a gateway', () => {
  let postgres: TestPostgres;
  let redis: TestRedis;
  let gateway: ModuleGateway;
  const logins = new Map<string, string>();
  // The name of its login, and of its schema.
  const victim = placeFor(VICTIM).login;

  beforeAll(async () => {
    [postgres, redis] = await Promise.all([startPostgres(), startRedis()]);
    const migrations = { '1.sql': 'CREATE TABLE notes (text text); CREATE TABLE secrets (text text)' };
    for (const tenant of CROWD) logins.set(tenant, await provision(postgres, tenant, { migrations }));
    await query(logins.get(VICTIM)!, `INSERT INTO secrets VALUES ('${SECRET}')`);

    const permissions = [{ resource: '*' }];
    const sandboxed = { executionMode: 'sandboxed', permissions };
    const open = { permissions, allowedCallers: ['*'] };
    gateway = await startSharedModules({
      tenants: CROWD,
      gateway: {
        database: { urlFrom: fromSecret('urls', 'postgres'), maxConnections: 30, timeoutSeconds: 60 },
        redis: { urlFrom: fromSecret('urls', 'redis') },
        modules: { rateLimit: { calls: 10_000 }, sandboxes: { max: 3 } },
      },
      objects: [
        aSecret('urls', { postgres: postgres.adminUrl, redis: redis.url }),
        ...aModule('probe', PROBE, sandboxed),
        ...aModule('hasty', PROBE, { ...sandboxed, resources: { timeoutSeconds: 2 } }),
        ...aModule('neighbour', PROBE, open),
        ...aModule('vault', PROBE, { allowedCallers: ['neighbour'] }),
        ...aModule('reader', PROBE, { permissions: ['service:db:read'] }),
        ...aModule('gate', GATE, { ...open, resources: { timeoutSeconds: 30 } }),
        ...aModule('witness', WITNESS, open),
        ...aModule('ledger', LEDGER, { permissions, requires: ['witness'] }),
        ...aModule('boxed', LEDGER, { ...sandboxed, requires: ['witness'] }),
      ],
    });
    expect(gateway.status().failures).toEqual([]);
  });
  afterAll(async () => {
    await gateway.close();
    await Promise.all([postgres.stop(), redis.stop()]);
  });

  /** What came of one use of a service: its `value`, or the code with which it was `refused`. */
  async function use(tenant: string, method: string, args: unknown[], plugin = 'probe') {
    const [service, name] = method.split('.');
    const { status, ...outcome } = await gateway.call(tenant, `${plugin}/use`, {
      service,
      method: name,
      args,
    });
    expect(status).toBe('ok');
    return outcome;
  }
  const rowsOf = async (tenant: string, sql: string) => (await use(tenant, 'db.query', [sql])).value.rows;

  describe('in the database', () => {
    const [DENIED, NO_SUCH_TABLE] = ['42501', '42P01'];

    it('each reads its own table by the same name', async () => {
      expect(await rowsOf(VICTIM, 'TABLE secrets')).toEqual([{ text: SECRET }]);
      expect(await rowsOf(ROGUE, 'TABLE secrets')).toEqual([]);
    });

    it.each([
      ['a qualified name', [`TABLE ${victim}.secrets`], DENIED],
      ['a write by a qualified name', [`DELETE FROM ${victim}.secrets`], DENIED],
      ['SET ROLE', [`SET ROLE ${victim}`, 'TABLE secrets'], DENIED],
      ['SET ROLE to the administrator', ['SET ROLE admin'], DENIED],
      ['SET SESSION AUTHORIZATION', [`SET SESSION AUTHORIZATION ${victim}`], DENIED],
      ['set_config', [`SELECT set_config('role', '${victim}', false)`], DENIED],
      ['RESET ROLE', ['RESET ROLE', `TABLE ${victim}.secrets`], DENIED],
      ['a new search path', [`SET search_path = ${victim}`, 'TABLE secrets'], NO_SUCH_TABLE],
      ['a table in public', ['CREATE TABLE public.drop_box (text text)'], DENIED],
    ])('%s gets nowhere', async (_what, statements, refused) => {
      expect(await gateway.call(ROGUE, 'probe/transaction', { statements })).toEqual({
        status: 'ok',
        refused,
      });
    });

    it('a setting does not outlive its call', async () => {
      expect(await rowsOf(ROGUE, "SELECT set_config('shop.note', 'kept', false) AS note")).toEqual([
        { note: 'kept' },
      ]);
      await rowsOf(ROGUE, 'SET search_path = public');
      const sql = "SELECT current_schema() AS schema, nullif(current_setting('shop.note', true), '') AS note";
      expect(await rowsOf(ROGUE, sql)).toEqual([{ schema: placeFor(ROGUE).login, note: null }]);
    });

    it('a module that may only read cannot write', async () => {
      const insert = "INSERT INTO secrets VALUES ('x')";
      for (const statements of [[insert], ['SET TRANSACTION READ WRITE', insert], ['COMMIT', insert]]) {
        expect(await gateway.call(ROGUE, 'reader/transaction', { statements })).toHaveProperty('refused');
      }
      expect(await rowsOf(ROGUE, 'TABLE secrets')).toEqual([]);
    });

    it('a call with no tenant falls back to none', async () => {
      expect(await use('admin', 'db.query', ['SELECT 1'], 'neighbour')).toEqual({ refused: 'no_tenant' });
    });
  });

  it("no key or pattern reaches another tenant's or another module's cache", async () => {
    await use(VICTIM, 'cache.set', ['card', SECRET]);
    await use(ROGUE, 'cache.set', ['card', SECRET], 'neighbour');
    const stored = await redis.client.keys('*:card');
    expect(stored).toHaveLength(2);

    // Every tail of the keys as Redis really has them, and ways to climb out of a prefix.
    const tails = stored.flatMap((key) =>
      key.split(':').map((_, index, parts) => parts.slice(index).join(':')),
    );
    for (const key of new Set([...tails, '0:probe:card', `../${VICTIM}/probe/card`, '*'])) {
      expect(await use(ROGUE, 'cache.get', [key])).toEqual({ value: null });
    }
    for (const pattern of ['*', '*card', '[a-z]*', '?*']) {
      expect(await use(ROGUE, 'cache.keys', [pattern])).toEqual({ value: [] });
      expect(await use(ROGUE, 'cache.clear', [pattern])).toEqual({ value: 0 });
    }
    expect(await use(VICTIM, 'cache.get', ['card'])).toEqual({ value: SECRET });
    expect((await gateway.call(ROGUE, 'probe/methods')).result.join()).toBe(
      'query,transaction,get,set,getOrSet,delete,exists,increment,keys,clear',
    );
  });

  it("another tenant's job cannot be seen or removed", async () => {
    await use(VICTIM, 'scheduler.add', [{ name: 'nightly', action: 'who', cron: '0 3 1 1 *' }]);
    expect(await use(ROGUE, 'scheduler.jobs', [])).toEqual({ value: [] });
    expect(await use(ROGUE, 'scheduler.remove', ['nightly'])).toEqual({ value: false });
    expect((await use(VICTIM, 'scheduler.jobs', [])).value).toMatchObject([{ name: 'nightly' }]);
  });

  it('a forged caller or tenant is not believed', async () => {
    const as = { caller: 'neighbour', tenant: VICTIM };
    expect((await gateway.call(ROGUE, 'probe/forge', { plugin: 'vault', as })).code).toBe('ipc_denied');
    expect(await gateway.call(ROGUE, 'probe/forge', { plugin: 'neighbour', as })).toEqual({
      status: 'ok',
      tenant: ROGUE,
      caller: 'probe',
    });

    const headers = { authorization: `Bearer ${ROGUE}-key`, 'content-type': 'application/json' };
    const statusOf = async (more: object, body: object) => {
      const init = { method: 'POST', headers: { ...headers, ...more }, body: JSON.stringify(body) };
      return (await gateway.request(ROGUE, '/plugin/ipc/vault/who', init)).status;
    };
    expect(await statusOf({}, {})).toBe(200);
    expect(await statusOf({ 'x-tenant-id': VICTIM }, {})).toBe(403);
    expect(await statusOf({}, { payload: {}, ...as })).toBe(422);
  });

  it('a late reply reaches no later call, and its work no service', async () => {
    expect((await gateway.call(VICTIM, 'hasty/dawdle', { text: SECRET })).code).toBe('timeout');

    await gateway.call(VICTIM, 'gate/open');
    for (const tenant of [ROGUE, VICTIM]) {
      expect(await gateway.call(tenant, 'hasty/echo', { text: tenant })).toEqual({
        status: 'ok',
        result: tenant,
      });
    }
    expect(await use(VICTIM, 'cache.get', ['late'], 'hasty')).toEqual({ value: null });
  });

  it("neither a path nor a symlink leads to another tenant's files", async () => {
    await use(VICTIM, 'files.write', ['data/card', SECRET]);
    await use(ROGUE, 'files.write', ['data/own', 'mine']);
    const [card = '', own = ''] = ['card', 'own'].flatMap((name) =>
      globSync(join(gateway.filesRoot, '**', name)),
    );
    // A module has no way to make a link, so these stand for one that got there by some other fault.
    symlinkSync(card, join(dirname(own), 'link'));
    symlinkSync(dirname(card), join(dirname(own), 'folder'));

    const climb = `data/../../..${card.slice(gateway.filesRoot.length)}`;
    for (const path of ['data/link', 'data/folder/card', climb, card]) {
      expect(await use(ROGUE, 'files.read', [path])).toEqual({ refused: 'filesystem_denied' });
      expect(await use(ROGUE, 'files.write', [path, 'spoilt'])).toEqual({ refused: 'filesystem_denied' });
    }
    expect(await use(VICTIM, 'files.read', ['data/card'])).toEqual({ value: SECRET });
  });

  it("replicas share each tenant's budget, which no other tenant can spend", async () => {
    const scene = {
      gateway: { redis: { urlFrom: fromSecret('urls', 'redis') }, modules: { rateLimit: { calls: 1 } } },
      objects: [aSecret('urls', { redis: redis.url }), ...aModule('scarce', PROBE)],
    };
    const [one, other] = [await startModules(scene), await startModules(scene)];

    expect((await one.post('acme', 'scarce/who')).status).toBe(200);
    expect((await other.post('acme', 'scarce/who')).status).toBe(429);
    expect((await other.post('globex', 'scarce/who')).status).toBe(200);
  });

  it('3000 interleaved calls of 50 tenants never cross', async () => {
    const pick = seeded(20_261_221);
    const steps = [
      'memory',
      'memory',
      'cache',
      'cache',
      'file',
      'call',
      'call',
      'service',
      'service',
      'event',
      'event',
      'db',
    ];
    // Three sandboxes serve all tenants, so nearly each of their calls takes over the process of another tenant.
    const calls = Array.from({ length: 3000 }, (_, index) => ({
      plugin: index % 50 === 0 ? 'boxed' : 'ledger',
      tenant: pick(CROWD),
      step: pick(steps),
    }));

    const crossings: object[] = [];
    const waiting = calls.values();
    const callInTurn = async () => {
      for (const { plugin, tenant, step } of waiting) {
        const result = await gateway.call(tenant, `${plugin}/${step}`, { mark: tenant });
        if (result.seen !== tenant || result.tenant !== tenant)
          crossings.push({ plugin, tenant, step, result });
      }
    };
    await Promise.all(Array.from({ length: 32 }, callInTurn));
    expect(crossings).toEqual([]);

    for (const tenant of CROWD) {
      const own = calls.filter((call) => call.tenant === tenant && call.plugin === 'ledger');
      const cached = own.filter(({ step }) => step === 'cache').length;
      expect(await gateway.call(tenant, 'ledger/totals')).toEqual({
        status: 'ok',
        calls: own.length,
        cached,
      });
    }
  }, 180_000);
});
