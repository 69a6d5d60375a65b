import { pino } from 'pino';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import type { GlobalContext } from '../../src/pipeline/plugin.ts';
import type { Deployment } from '../../src/plugins/builtins/define.ts';
import { rateLimiter } from '../../src/plugins/builtins/rate-limiter/index.ts';
import { ALGORITHMS } from '../../src/plugins/builtins/rate-limiter/store.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';

const START = 1_800_000_000;

async function aLimiter(config: object) {
  const plugin = await startBuiltin(rateLimiter, config);
  const call = (global: Partial<GlobalContext> = {}, name = 'search', attempt = 0) =>
    plugin.call('tool_pre_invoke', { name, args: {} }, aContext(global, attempt));
  async function admitted(calls: number, global: Partial<GlobalContext> = {}, name?: string) {
    const results = await Promise.all(Array.from({ length: calls }, () => call(global, name)));
    return results.filter((result) => !result.violation).length;
  }
  return { plugin, call, admitted };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'performance'], now: START * 1000 }));
afterEach(() => void vi.useRealTimers());

describe('the algorithms', () => {
  it.each([
    ['fixed_window', [1, 3, 4]],
    ['sliding_window', [1, 3, 1]],
    ['token_bucket', [1, 4, 2]],
  ])('%s gives calls back in its own way', async (algorithm, expected) => {
    const { admitted } = await aLimiter({ algorithm, by_user: '4/m' });

    const first = await admitted(1);
    vi.advanceTimersByTime(30_000);
    const second = await admitted(9);
    vi.advanceTimersByTime(30_000);

    expect([first, second, await admitted(9)]).toEqual(expected);
  });

  it('refills a slow bucket however often it is polled', async () => {
    const { admitted } = await aLimiter({ algorithm: 'token_bucket', by_user: '1/h' });
    let total = 0;
    for (let second = 0; second <= 3600; second++) {
      total += await admitted(1);
      vi.advanceTimersByTime(1000);
    }
    expect(total).toBe(2);
  });

  it.each(ALGORITHMS)('%s admits a client that waits as told, and none earlier', async (algorithm) => {
    const { call } = await aLimiter({ algorithm, by_user: '1/m', by_tool: { search: '1/h' } });
    await call();
    vi.advanceTimersByTime(1500);

    const wait = Number((await call()).violation?.httpHeaders?.['Retry-After']);
    vi.advanceTimersByTime((wait - 1) * 1000);
    expect((await call()).violation?.code).toBe('RATE_LIMIT');
    vi.advanceTimersByTime(1000);
    expect((await call()).violation).toBeUndefined();
  });

  it.each(ALGORITHMS)("%s does not let a refused user drain the tenant's budget", async (algorithm) => {
    const { admitted } = await aLimiter({ algorithm, by_user: '2/m', by_tenant: '3/m' });

    expect(await admitted(50, { tenantId: 'acme', user: 'ann' })).toBe(2);
    expect(await admitted(50, { tenantId: 'acme', user: 'bob' })).toBe(1);
    expect(await admitted(50, { tenantId: 'globex', user: 'ann' })).toBe(2);
  });
});

describe('a call', () => {
  it('is told of its tightest budget when allowed', async () => {
    const { call } = await aLimiter({ by_user: '10/m', by_tool: { ' Search': '3/h' } });

    expect(await call({}, 'SEARCH')).toEqual({
      httpHeaders: {
        'X-RateLimit-Limit': '3',
        'X-RateLimit-Remaining': '2',
        'X-RateLimit-Reset': `${START + 3600}`,
      },
      metadata: { rate_limiter: { allowed: 1, throttled: 0, backend: 'memory' } },
    });
  });

  it('is not charged again when it is retried', async () => {
    const { call, admitted } = await aLimiter({ by_user: '2/m' });
    await call();

    expect((await call({}, 'search', 1)).violation).toBeUndefined();
    expect(await admitted(5)).toBe(1);
  });

  it("draws on the user's one budget for tools, prompts, resources and agents", async () => {
    const { plugin, call } = await aLimiter({ by_user: '3/m' });
    await plugin.call('prompt_pre_fetch', { prompt_id: 'greet', args: {} });
    await plugin.call('resource_pre_fetch', { uri: 'file:///a', metadata: {} });
    await plugin.call('agent_pre_invoke', { agent_id: 'planner', messages: [], parameters: {} });

    expect((await call()).violation).toMatchObject({ code: 'RATE_LIMIT', httpStatusCode: 429 });
  });

  it('has a budget for each upstream, which no user name can pose as', async () => {
    const { admitted } = await aLimiter({ by_user: '3/m', by_user_per_server: '2/m' });

    expect(await admitted(9, { user: 'ann:server:files', serverId: 'files' })).toBe(2);
    expect(await admitted(9, { user: 'ann', serverId: 'files' })).toBe(2);
    expect(await admitted(9, { user: 'ann', serverId: 'mail' })).toBe(1);
  });

  it('is decided without a promise in memory', async () => {
    const host = { name: 'limit', logger: pino({ enabled: false }), salt: '', trusted: true };
    const { handlers } = await rateLimiter.create(rateLimiter.config.parse({ by_user: '1/m' }), host);

    expect(handlers.tool_pre_invoke?.({ name: 'a', args: {} }, aContext())).toHaveProperty('httpHeaders');
  });
});

it.each(ALGORITHMS)(
  '%s keeps a spent budget, and room for others, through a flood of users',
  async (algorithm) => {
    const { call, admitted } = await aLimiter({ algorithm, by_user: '1/m', memory_max_keys: 100 });
    await call({ tenantId: 'acme', user: 'ann' });

    let flooded = 0;
    for (let user = 0; user < 300; user++)
      flooded += await admitted(1, { tenantId: 'acme', user: `u${user}` });

    expect(flooded).toBe(49);
    expect((await call({ tenantId: 'acme', user: 'ann' })).violation?.code).toBe('RATE_LIMIT');
    expect((await call({ tenantId: 'acme', user: 'new' })).violation?.code).toBe('BACKEND_UNAVAILABLE');
    expect(await admitted(1, { tenantId: 'globex', user: 'bob' })).toBe(1);
    vi.advanceTimersByTime(60_000);
    expect(await admitted(2, { tenantId: 'acme', user: 'new' })).toBe(1);
  },
);

describe('the config', () => {
  it.each([
    [{ by_user: '5/10s' }, '<count>/<unit>'],
    [{ by_user: '0/m' }, '<count>/<unit>'],
    [{ by_user: '1000001/m' }, '<count>/<unit>'],
    [{ by_user: 60 }, 'expected string'],
    [{ by_tool: { a: '1/m', A: '2/m' } }, 'one tool'],
    [{ by_tool: JSON.parse('{"__proto__":"1/m"}') }, '__proto__'],
    [{ fail_mode: 'clsoed' }, 'closed'],
    [{ redis_key_prefix: 'a{}' }, 'braces'],
    [{ redis_url: 'redis://cache?path=/a.sock' }, 'no query'],
    [{ redis_url: 'unix:///a.sock' }, 'redis://'],
    [{ redis_ssl_certfile: 'a.pem' }, 'together'],
  ])('refuses %j', (config, advice) => {
    expect(rateLimiter.config.safeParse(config).error?.message).toContain(advice);
  });

  const redis = (redis_url?: string, more = {}) => ({ backend: 'redis', redis_url, ...more });
  const foreign = { trusted: false };

  it.each<[object, Partial<Deployment>, string[]]>([
    [{}, {}, []],
    [{}, { processes: 3 }, ['warning backend']],
    [{ by_user: null }, {}, ['warning by_user']],
    [{ redis_url: 'redis://cache' }, {}, ['warning redis_url']],
    [redis(), { processes: 3, hasRedis: true }, []],
    [redis(), {}, ['error redis_url']],
    [redis(), { ...foreign, hasRedis: true }, ['error redis_url']],
    [redis('redis://localhost'), {}, []],
    [redis('redis://localhost'), foreign, ['error redis_url']],
    [redis('redis://[::1]'), foreign, ['error redis_url']],
    [redis('redis://2130706433'), foreign, ['error redis_url']],
    [redis('redis://169.254.0.7'), {}, ['error redis_url']],
    [redis('redis://cache/1', { redis_cluster: true }), {}, ['error redis_url']],
    [redis('redis://cache', { redis_ssl_ca_certs: 'ca.pem' }), {}, ['error redis_ssl_ca_certs']],
    [redis('rediss://cache', { redis_ssl_ca_certs: 'ca.pem' }), foreign, ['error redis_ssl_ca_certs']],
    [redis('rediss://cache', { redis_ssl_ca_certs: '-----BEGIN CERTIFICATE-----' }), foreign, []],
  ])('%j in %j is reviewed as %j', (config, deployment, expected) => {
    const parsed = rateLimiter.config.parse({ by_user: '1/m', ...config });

    const remarks = rateLimiter.review?.(parsed, {
      processes: 1,
      hasRedis: false,
      trusted: true,
      ...deployment,
    });

    expect(remarks?.map(({ severity, key }) => `${severity} ${key}`)).toEqual(expected);
  });
});
