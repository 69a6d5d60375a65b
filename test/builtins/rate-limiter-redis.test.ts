import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { pino } from 'pino';
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import type { GlobalContext } from '../../src/pipeline/plugin.ts';
import type { BuiltinHost } from '../../src/plugins/builtins/define.ts';
import { budgetPlanner } from '../../src/plugins/builtins/rate-limiter/budgets.ts';
import { rateLimiter } from '../../src/plugins/builtins/rate-limiter/index.ts';
import { memoryStore } from '../../src/plugins/builtins/rate-limiter/memory-store.ts';
import { openStore } from '../../src/plugins/builtins/rate-limiter/open-store.ts';
import { createRedisClient } from '../../src/net/redis/client.ts';
import { ALGORITHMS } from '../../src/plugins/builtins/rate-limiter/store.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';
import {
  hasRedis,
  startRedis,
  startRedisCluster,
  type RedisOptions,
  type TestRedis,
} from '../support/redis.ts';

const BASE = { backend: 'redis', fail_mode: 'closed', redis_timeout_ms: 60_000 };
const EVERY_DIMENSION = {
  by_user: '5/h',
  by_user_per_server: '6/h',
  by_tenant: '7/h',
  by_tool: { search: '8/h' },
};
const ANN = { tenantId: 'acme', user: 'ann', serverId: 'files' };

// Limiters with equal settings share a connection. A timeout of its own gives each its own, as in a gateway apart.
let timeoutMs = BASE.redis_timeout_ms;

async function aLimiter(config: object, host: Partial<BuiltinHost> = {}) {
  const log: string[] = [];
  const logger = pino({}, { write: (line) => void log.push(line) });
  const plugin = await startBuiltin(
    rateLimiter,
    { ...BASE, redis_timeout_ms: --timeoutMs, ...config },
    { logger, ...host },
  );
  onTestFinished(() => plugin.shutdown());

  const call = (global: Partial<GlobalContext> = ANN) =>
    plugin.call('tool_pre_invoke', { name: 'search', args: {} }, aContext(global));
  const verdict = async (global?: Partial<GlobalContext>) =>
    (await call(global)).violation?.code ?? 'allowed';
  async function admitted(calls: number, global?: Partial<GlobalContext>) {
    const verdicts = await Promise.all(Array.from({ length: calls }, () => verdict(global)));
    expect(verdicts).not.toContain('BACKEND_UNAVAILABLE');
    return verdicts.filter((code) => code === 'allowed').length;
  }
  return { plugin, log, call, verdict, admitted };
}

async function ownRedis(options?: RedisOptions) {
  const redis = await startRedis(options);
  onTestFinished(() => redis.stop());
  return redis;
}

describe.skipIf(!hasRedis())('on Redis', () => {
  let redis: TestRedis;
  beforeAll(async () => void (redis = await startRedis()));
  beforeEach(() => redis.client.flushall());
  afterAll(() => redis.stop());

  it.each(ALGORITHMS)('%s agrees with memory on every reading', async (algorithm) => {
    // In the future, so that no key expires by the server's clock.
    let now = Date.now() + 86_400_000;
    const host = { name: 'limit', logger: pino({ enabled: false }), salt: '', trusted: true };
    const config = rateLimiter.config.parse({ ...BASE, algorithm, redis_url: redis.url });
    const shared = await openStore(config, host, () => now);
    onTestFinished(() => shared.close?.());

    const rate = fc.tuple(fc.constantFrom(1, 2, 3, 7, 1_000_000), fc.constantFrom('s', 'm', 'h'));
    const text = rate.map((parts) => parts.join('/'));
    const limits = fc.record(
      { by_user: text, by_user_per_server: text, by_tenant: text, by_tool: fc.record({ a: text }) },
      { requiredKeys: [] },
    );
    const step = fc.record({
      pause: fc.constantFrom(0, 0, 0, 0, 0, 1, 142, 143, 333, 999, 1000, 20_000, 59_999, 1_800_000),
      user: fc.constantFrom('ann', 'bob:1'),
      tenantId: fc.constantFrom('acme', 'acme', undefined),
      name: fc.constantFrom('a', 'b'),
      server: fc.constantFrom('files', 'mail'),
    });

    const seen = new Set<unknown>();
    const agree = fc.asyncProperty(
      limits,
      fc.array(step, { minLength: 40, maxLength: 40 }),
      async (set, steps) => {
        await redis.client.flushall();
        const local = memoryStore(algorithm, 1000, () => now);
        const budgetsOf = budgetPlanner(rateLimiter.config.parse(set));
        for (const { pause, user, tenantId, ...target } of steps) {
          now += pause;
          const budgets = budgetsOf(aContext({ user, tenantId }).global, target);
          const expected = await local.take(tenantId, budgets);
          expect(await shared.take(tenantId, budgets)).toEqual(expected);
          seen.add(typeof expected === 'object' && expected.allowed);
        }
      },
    );
    await fc.assert(agree, { seed: 4, numRuns: 50 });
    expect(seen).toEqual(new Set([true, false]));
  });

  it.each(ALGORITHMS)('%s admits exactly the limit across two instances under load', async (algorithm) => {
    // At 30 an hour, a bucket gains no token within the test's time limit.
    const config = { algorithm, by_user: '20/h', by_tenant: '30/h', redis_url: redis.url };
    const limiters = [await aLimiter(config), await aLimiter(config)];

    const counts = await Promise.all(
      ['ann', 'bob', 'cy'].flatMap((user) => limiters.map(({ admitted }) => admitted(100, { ...ANN, user }))),
    );

    expect(counts.reduce((sum, count) => sum + count)).toBe(30);
  });

  it.each(ALGORITHMS)('%s sends one command a call, and leaves keys that expire', async (algorithm) => {
    const { admitted } = await aLimiter({ ...EVERY_DIMENSION, algorithm, redis_url: redis.url });
    const monitor = await redis.client.monitor();
    onTestFinished(() => monitor.disconnect());
    const commands: string[] = [];
    monitor.on('monitor', (_time, [name = '']: string[], source) => source === 'lua' || commands.push(name));

    expect(await admitted(9)).toBe(5);

    await redis.client.echo('done');
    await expect.poll(() => commands).toEqual(['eval', ...Array(8).fill('evalsha'), 'echo']);
    const keys = await redis.client.keys('*');
    expect(keys).toHaveLength(4);
    expect(keys).toContain(`rl:{rate_limiter:acme}:${algorithm}:user:ann:3600`);
    for (const key of keys) expect(await redis.client.ttl(key)).toSatisfy((ttl) => ttl > 0 && ttl <= 3600);
  });

  it.each(ALGORITHMS)('%s keeps what was spent when the limit is lowered', async (algorithm) => {
    const before = await aLimiter({ algorithm, by_user: '9/h', redis_url: redis.url });
    await before.admitted(6);

    const after = await aLimiter({ algorithm, by_user: '3/h', redis_url: redis.url });

    expect((await after.call()).violation?.httpHeaders).toMatchObject({ 'X-RateLimit-Remaining': '0' });
  });

  it('keeps apart tenants, users, prefixes and Plugins whose names could run together', async () => {
    const config = { by_user: '1/h', redis_url: redis.url };
    const limiters = [
      await aLimiter(config, { name: 'a' }),
      await aLimiter(config, { name: 'team/a' }),
      await aLimiter(config, { name: 'a:b' }),
      await aLimiter({ ...config, redis_key_prefix: 'other' }, { name: 'a' }),
    ];
    const names = ['b', 'b:', ':b', 'b}', 'b:user:b', 'b:3600', '\ud800', '\ud801', 'x'.repeat(999)];

    for (const { admitted } of limiters) {
      const callers = [undefined, ...names].flatMap((tenantId) => names.map((user) => ({ tenantId, user })));
      const counts = await Promise.all(callers.map((caller) => admitted(2, caller)));
      expect(new Set(counts)).toEqual(new Set([1]));
    }
  });

  it("uses the Gateway's Redis, and its database, when the config names none", async () => {
    const { call } = await aLimiter({ by_user: '2/h' }, { redisUrl: `${redis.url}/3` });

    expect(await call()).toMatchObject({
      httpHeaders: { 'X-RateLimit-Remaining': '1' },
      metadata: { rate_limiter: { backend: 'redis' } },
    });
    expect(await redis.client.info('keyspace')).toContain('db3:keys=1');
  });

  it('carries on when Redis forgets its scripts', async () => {
    const { admitted } = await aLimiter({ by_user: '2/h', redis_url: redis.url });
    await admitted(1);
    await redis.client.script('FLUSH');

    expect(await admitted(3)).toBe(1);
  });

  it('shares one connection among limiters, and closes it with the last', async () => {
    const config = { ...BASE, redis_url: `${redis.url}/5` };
    const first = await aLimiter({ ...config, by_user: '2/h' });
    const second = await aLimiter({ ...config, by_user: '3/h', algorithm: 'sliding_window' });
    const connections = async () => String(await redis.client.client('LIST')).split('db=5').length - 1;
    expect([await first.admitted(9), await connections()]).toEqual([2, 1]);

    await first.plugin.shutdown();
    await first.plugin.shutdown();
    expect(await second.admitted(9)).toBe(3);

    await second.plugin.shutdown();
    await expect.poll(connections).toBe(0);
  });

  it('keeps a Plugin from another namespace off loopback', async () => {
    await expect(aLimiter({ redis_url: redis.url }, { trusted: false })).rejects.toThrow('loopback');
  });

  it.each(['cache.test', '127.0.0.1'])('checks the address of %s as it connects', async (host) => {
    const client = createRedisClient({
      address: { host, port: redis.port, db: 0, secure: false },
      tls: undefined,
      cluster: false,
      timeoutMs: 60_000,
      policy: { allowLoopback: false, resolver: async () => [{ address: '127.0.0.1', family: 4 }] },
    });
    onTestFinished(() => client.disconnect());

    const error = await new Promise((resolve) => client.on('error', resolve));

    expect(error).toMatchObject({ code: 'ADDRESS_REFUSED' });
  });
});

describe.skipIf(!hasRedis())('while Redis is away', () => {
  it('follows the fail mode without waiting, logs once, and recovers', async () => {
    const redis = await ownRedis();
    const closed = await aLimiter({ by_user: '1/h', redis_url: redis.url });
    await redis.kill();
    const open = await aLimiter(
      { by_user: '1/h', redis_url: redis.url, fail_mode: 'open' },
      { name: 'open' },
    );

    for (let calls = 0; calls < 3; calls++) {
      expect(await open.call()).toEqual({});
      expect((await closed.call()).violation).toMatchObject({
        code: 'BACKEND_UNAVAILABLE',
        httpStatusCode: 503,
        httpHeaders: { 'Retry-After': '1' },
      });
    }
    expect(closed.log).toHaveLength(1);

    await redis.restart();
    await expect.poll(() => closed.verdict()).toBe('RATE_LIMIT');
    await expect.poll(() => open.verdict()).toBe('RATE_LIMIT');
  });

  it('gives up on a server that does not answer, and recovers', async () => {
    const redis = await ownRedis();
    const { verdict } = await aLimiter({ by_user: '9999/h', redis_url: redis.url, redis_timeout_ms: 300 });
    await expect.poll(() => verdict()).toBe('allowed');

    redis.freeze();
    expect(await verdict()).toBe('BACKEND_UNAVAILABLE');
    const nextTurn = () => new Promise((resolve) => setImmediate(resolve, 'waiting'));
    await expect.poll(() => Promise.race([verdict(), nextTurn()])).toBe('BACKEND_UNAVAILABLE');

    redis.thaw();
    await expect.poll(() => verdict()).toBe('allowed');
  });

  it('signs in with a password, and keeps a wrong one out of the log', async () => {
    const redis = await ownRedis({ password: 'p@ss:right' });
    const right = await aLimiter({ by_user: '1/h', redis_url: redis.url });
    const wrong = await aLimiter({ by_user: '1/h', redis_url: redis.url.replace('right', 'mistyped') });

    expect([await right.verdict(), await wrong.verdict()]).toEqual(['allowed', 'BACKEND_UNAVAILABLE']);
    expect(wrong.log.join()).toContain('WRONGPASS');
    expect(wrong.log.join()).not.toContain('mistyped');
  });
});

describe.skipIf(!hasRedis())('over TLS', () => {
  const verdictWith = async (config: object) => (await aLimiter({ by_user: '99/h', ...config })).verdict();

  it("checks the server's issuer always, and its name unless told not to", async () => {
    const { url, files } = await ownRedis({ tls: 'server' });
    const trusting = { redis_url: url, redis_ssl_ca_certs: files.ca };
    const misnamed = { ...trusting, redis_url: url.replace('127.0.0.1', 'localhost') };

    expect(await verdictWith(trusting)).toBe('allowed');
    expect(await verdictWith({ redis_url: url })).toBe('BACKEND_UNAVAILABLE');
    expect(await verdictWith({ redis_url: url, redis_ssl_check_hostname: false })).toBe(
      'BACKEND_UNAVAILABLE',
    );
    expect(await verdictWith(misnamed)).toBe('BACKEND_UNAVAILABLE');
    expect(await verdictWith({ ...misnamed, redis_ssl_check_hostname: false })).toBe('allowed');
    await expect(verdictWith({ ...trusting, redis_ssl_ca_certs: `${files.ca}.gone` })).rejects.toThrow(
      'ENOENT',
    );
    await expect(verdictWith({ ...trusting, redis_ssl_ca_certs: files.key })).rejects.toThrow('not a PEM');
  });

  it('shows a client certificate, from a file or from text', async () => {
    const { url, files } = await ownRedis({ tls: 'mutual' });
    const anonymous = { redis_url: url, redis_ssl_ca_certs: files.ca };
    const certified = { ...anonymous, redis_ssl_certfile: files.cert, redis_ssl_keyfile: files.key };

    expect(await verdictWith(anonymous)).toBe('BACKEND_UNAVAILABLE');
    expect(await verdictWith(certified)).toBe('allowed');
    expect(await verdictWith({ ...certified, redis_ssl_keyfile: readFileSync(files.key, 'utf8') })).toBe(
      'allowed',
    );
  });
});

describe.skipIf(!hasRedis())('on Redis Cluster', () => {
  let nodes: TestRedis[] = [];
  beforeAll(async () => void (nodes = await startRedisCluster(2)));
  afterAll(() => Promise.all(nodes.map((node) => node.stop())));
  const tenants = ['acme', 'globex', 'initech', 'a}b', '{}', 'umbrella'];

  it.each(ALGORITHMS)('%s decides every dimension, with tenants spread over the nodes', async (algorithm) => {
    const { admitted } = await aLimiter({
      ...EVERY_DIMENSION,
      algorithm,
      redis_url: nodes[0]?.url,
      redis_cluster: true,
    });

    for (const tenantId of [...tenants, undefined]) expect(await admitted(9, { ...ANN, tenantId })).toBe(5);
    for (const { client } of nodes) expect(await client.keys(`*${algorithm}*`)).not.toEqual([]);
  });

  it('refuses while the cluster is away, and recovers', async () => {
    const config = {
      by_user: '9999/h',
      redis_url: nodes[0]?.url,
      redis_cluster: true,
      redis_timeout_ms: 300,
    };
    const { verdict } = await aLimiter(config);
    const verdicts = async () => new Set(await Promise.all(tenants.map((tenantId) => verdict({ tenantId }))));
    await expect.poll(verdicts).toEqual(new Set(['allowed']));

    for (const node of nodes) await node.kill();
    expect(await verdicts()).toEqual(new Set(['BACKEND_UNAVAILABLE']));

    for (const node of nodes) await node.restart();
    await expect.poll(verdicts).toEqual(new Set(['allowed']));
  });

  it('says what to set when it meets a cluster unawares', async () => {
    const { verdict, log } = await aLimiter({ by_user: '9/h', redis_url: nodes[0]?.url });

    for (const tenantId of tenants) await verdict({ tenantId });

    expect(log.join()).toContain('Set redis_cluster to true');
  });
});
