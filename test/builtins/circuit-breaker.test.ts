import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import type { GlobalContext } from '../../src/pipeline/plugin.ts';
import { circuitBreaker } from '../../src/plugins/builtins/circuit-breaker/index.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';

const OK = { content: [] };
const FAILED = { content: [], isError: true };
const PROBING = 'CIRCUIT_HALF_OPEN_PROBE_IN_FLIGHT';

async function aBreaker(config: object = {}) {
  const plugin = await startBuiltin(circuitBreaker, { consecutive_failure_threshold: 2, ...config });

  async function begin(name = 'search', global: Partial<GlobalContext> = {}) {
    const context = aContext({ tenantId: 'acme', ...global });
    const { violation } = await plugin.call('tool_pre_invoke', { name, args: {} }, context);
    const end = (result: object, as = name) => plugin.call('tool_post_invoke', { name: as, result }, context);
    return { violation, verdict: violation?.code ?? 'allowed', end };
  }
  async function run(results: object[], name?: string) {
    for (const result of results) await (await begin(name)).end(result);
  }
  const verdict = async (...args: Parameters<typeof begin>) => (await begin(...args)).verdict;
  return { begin, run, verdict };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'performance'], now: 1_800_000_000_000 }));
afterEach(() => void vi.useRealTimers());

it('opens after failures in a row, for that tenant, upstream and tool alone', async () => {
  const { begin, run, verdict } = await aBreaker();
  await run([FAILED, OK, FAILED]);
  expect(await verdict()).toBe('allowed');

  await run([FAILED]);
  vi.advanceTimersByTime(500);

  expect((await begin()).violation).toMatchObject({
    code: 'CIRCUIT_OPEN',
    details: { open_until: 1_800_000_060, retry_after_seconds: 59.5 },
    httpStatusCode: 503,
    httpHeaders: { 'Retry-After': '60' },
  });
  expect(await verdict('send')).toBe('allowed');
  expect(await verdict('search', { tenantId: 'globex' })).toBe('allowed');
  expect(await verdict('search', { serverId: 'other' })).toBe('allowed');
});

it('opens on the share of failures within the window', async () => {
  const { run, verdict } = await aBreaker({ min_calls: 4, error_rate_threshold: 0.5, window_seconds: 10 });
  await run([FAILED, OK, FAILED]);
  vi.advanceTimersByTime(10_000);

  await run([OK, FAILED, OK]);
  expect(await verdict()).toBe('allowed');
  await run([FAILED]);
  expect(await verdict()).toBe('CIRCUIT_OPEN');
});

it('lets one call test the tool, and closes with a clean record if it works', async () => {
  const { begin, run, verdict } = await aBreaker({ min_calls: 2, cooldown_seconds: 5 });
  await run([FAILED, FAILED]);
  vi.advanceTimersByTime(5000);

  const probe = await begin();
  expect([probe.verdict, await verdict()]).toEqual(['allowed', PROBING]);

  expect((await probe.end(OK)).metadata).toEqual({
    circuit_calls_in_window: 1,
    circuit_failures_in_window: 0,
    circuit_failure_rate: 0,
    circuit_consecutive_failures: 0,
    circuit_open_until: 0,
    circuit_half_open: false,
    circuit_retry_after_seconds: 0,
  });
  expect([await verdict(), await verdict()]).toEqual(['allowed', 'allowed']);
});

it('opens again if the test fails', async () => {
  const { run, verdict } = await aBreaker();
  await run([FAILED, FAILED]);
  vi.advanceTimersByTime(60_000);

  await run([FAILED]);

  expect(await verdict()).toBe('CIRCUIT_OPEN');
});

it('replaces a test that never ends, and heeds no late answer', async () => {
  const { begin, run, verdict } = await aBreaker();
  const slow = await begin();
  await run([FAILED, FAILED]);
  vi.advanceTimersByTime(60_000);
  const lost = await begin();
  vi.advanceTimersByTime(60_000);

  expect(await verdict()).toBe('allowed');
  await slow.end(OK);
  await lost.end(OK);
  expect(await verdict()).toBe(PROBING);
});

it.each([
  [400, 'allowed'],
  [404, 'allowed'],
  [429, 'CIRCUIT_OPEN'],
  [503, 'CIRCUIT_OPEN'],
])('after errors with status %i, the next call is %s', async (status_code, expected) => {
  const { run, verdict } = await aBreaker();

  await run(Array(2).fill({ ...FAILED, structuredContent: { status_code } }));

  expect(await verdict()).toBe(expected);
});

it('counts a renamed call under the name it came by, and its progress not at all', async () => {
  const { begin, verdict } = await aBreaker();

  for (const call of [await begin(), await begin()]) {
    await call.end({ ...OK, resultType: 'partial' }, 'search_v2');
    await call.end(FAILED, 'search_v2');
  }

  expect(await verdict()).toBe('CIRCUIT_OPEN');
});

it("follows a tool's own thresholds", async () => {
  const { run, verdict } = await aBreaker({ tool_overrides: { send: { consecutive_failure_threshold: 1 } } });

  await run([FAILED], 'send');
  await run([FAILED], 'search');

  expect([await verdict('send'), await verdict('search')]).toEqual(['CIRCUIT_OPEN', 'allowed']);
});

it('stays open, and stops growing, through a flood of tool names', async () => {
  const { begin, run, verdict } = await aBreaker();
  await run([FAILED, FAILED]);

  for (let tool = 0; tool < 10_000; tool++) await run([OK], `tool${tool}`);

  expect(await (await begin('one_more')).end(OK)).toEqual({});
  expect(await verdict()).toBe('CIRCUIT_OPEN');
});
