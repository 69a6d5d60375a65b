import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { HOOK_NAMES } from '../../src/api/hooks.ts';
import { resolvePipelineSettings } from '../../src/api/fields/pipeline-settings.ts';
import { PluginError } from '../../src/pipeline/plugin-error.ts';
import type { Violation } from '../../src/pipeline/plugin.ts';
import { replyFor } from '../../src/pipeline/reply.ts';
import { exceedsBytes } from '../../src/pipeline/values.ts';
import { aChain, aLink, block, never, onPre } from './support.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('errors and limits', () => {
  it("keeps a plugin's error text out of the reply and the log", async () => {
    const quote = onPre('quote', ({ args }) => {
      throw new TypeError(`Cannot read ${JSON.stringify(args)}`);
    });
    const { pre, logs } = aChain([quote]);

    const reply = replyFor((await pre({}, 'search', { card: '4111' })).refusal!);

    expect(reply).toMatchObject({ status: 500, error: { code: -31_002, data: { plugin_name: 'quote' } } });
    expect(logs.map((line) => JSON.parse(line).msg)).toEqual(['The plugin threw TypeError.']);
    expect(JSON.stringify(reply)).not.toContain('4111');
  });

  it.each([
    ['its own timeout', { timeoutSeconds: 2 }, 2000],
    ["the Gateway's timeout", {}, 5000],
  ])('gives up on a plugin after %s', async (_name, fields, ms) => {
    const { pre, verdicts } = aChain([onPre('slow', never, fields)], { pluginTimeoutSeconds: 5 });

    const outcome = pre();
    await vi.advanceTimersByTimeAsync(ms - 1);
    expect(verdicts()).toEqual([]);
    await vi.advanceTimersByTimeAsync(1);

    expect(replyFor((await outcome).refusal!).status).toBe(504);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('ignores the edit and state of a plugin that answers too late', async () => {
    const late = onPre(
      'late',
      async (payload, { global }) => {
        await new Promise((resolve) => setTimeout(resolve, 2000));
        global.state.late = true;
        return { modifiedPayload: { ...payload, args: { late: true } } };
      },
      { timeoutSeconds: 1, onError: 'ignore' },
    );
    const call = aChain([late]).begin();

    const outcome = call.run('tool_pre_invoke', { name: 'search', args: {} });
    await vi.runAllTimersAsync();

    expect((await outcome).payload.args).toEqual({});
    expect(call.state).toEqual({});
  });

  it("refuses the call at the chain's deadline, even if every plugin ignores errors", async () => {
    const links = ['a', 'b', 'c'].map((name) => onPre(name, never, { onError: 'ignore', timeoutSeconds: 2 }));
    const { pre, verdicts } = aChain(links, { chainTimeoutSeconds: 3 });

    const outcome = pre();
    await vi.advanceTimersByTimeAsync(3000);

    expect((await outcome).refusal).toMatchObject({ error: { code: 'CHAIN_TIMEOUT' } });
    expect(verdicts()).toEqual(['a:timeout', 'b:timeout']);
  });

  it('does not let a caller skip or disable a plugin by hanging up', async () => {
    const link = onPre('guard', never, { onError: 'disable' });
    const controller = new AbortController();

    const outcome = aChain([link]).pre({ signal: controller.signal });
    controller.abort();

    expect((await outcome).refusal).toMatchObject({ error: { code: 'CALL_CANCELLED' } });
    expect(link.health.disabledBecause).toBeUndefined();
  });

  it('skips a disabled plugin, probes it once in each period, and takes it back when it works', async () => {
    let isBroken = true;
    const flaky = onPre(
      'flaky',
      () => {
        if (isBroken) throw new PluginError('DOWN', 'The server is away.');
        return block();
      },
      { onError: 'disable' },
    );
    const { pre, verdicts } = aChain([flaky], { disableRecoverySeconds: 10 });
    const twice = async () => (await pre(), await pre(), verdicts());

    expect(await twice()).toEqual(['flaky:error', 'flaky:skipped']);
    expect(flaky.health.disabledBecause).toBe('The server is away.');
    vi.advanceTimersByTime(10_000);
    expect(await twice()).toEqual(['flaky:error', 'flaky:skipped']);
    isBroken = false;
    vi.advanceTimersByTime(10_000);
    expect(await twice()).toEqual(['flaky:blocked', 'flaky:blocked']);
    expect(flaky.health.disabledBecause).toBeUndefined();
  });

  it("bounds a plugin's unanswered calls across all requests", async () => {
    const { pre } = aChain([onPre('slow', never)], { maxPendingCalls: 2 });

    const waiting = [pre(), pre()];
    expect((await pre()).refusal).toMatchObject({ error: { code: 'PLUGIN_OVERLOADED' } });
    await vi.runAllTimersAsync();
    await Promise.all(waiting);
    const later = pre();
    await vi.runAllTimersAsync();

    expect((await later).refusal).toMatchObject({ error: { code: 'PLUGIN_TIMEOUT' } });
  });

  it.each(HOOK_NAMES)('refuses an oversized payload on %s, whatever onError says', async (hook) => {
    const { begin } = aChain([aLink('lax', { [hook]: () => {} }, { onError: 'ignore' })], {
      maxPayloadBytes: 100,
    });

    const { refusal } = await begin().run<string>(hook, { text: '€'.repeat(40) });

    expect(replyFor(refusal!)).toMatchObject({ status: 413 });
  });

  it("lets onError decide a payload over a plugin's own limit, but does not disable it", async () => {
    const small = onPre('small', () => block(), { maxContentSize: 50, onError: 'disable' });
    const { pre, verdicts } = aChain([small]);

    await pre({}, 'search', { text: 'x'.repeat(50) });
    await pre();

    expect(verdicts()).toEqual(['small:error', 'small:blocked']);
  });

  it('measures a payload as its JSON, at any depth', () => {
    const value = { näme: ['€', 1.5, null, true, {}, []], b: { c: '' } };
    const size = Buffer.byteLength(JSON.stringify(value));
    const deep = JSON.parse('['.repeat(100_000) + ']'.repeat(100_000));

    expect([exceedsBytes(value, size), exceedsBytes(value, size - 1)]).toEqual([false, true]);
    expect([exceedsBytes(deep, 200_000), exceedsBytes(deep, 199_999)]).toEqual([false, true]);
  });
});

describe('the reply to a violation', () => {
  const reply = (fields: Partial<Violation>, hook = 'tool_pre_invoke') =>
    replyFor({ type: 'violation', hook, plugin: 'guard', violation: { ...block().violation!, ...fields } });

  it('names the plugin, the code and the reason', () => {
    expect(reply({ details: { field: 'q' } })).toEqual({
      status: 403,
      headers: {},
      error: {
        code: -31_001,
        message: 'Blocked by plugin guard: NO - Not allowed',
        data: {
          plugin_name: 'guard',
          plugin_error_code: 'NO',
          reason: 'Not allowed',
          description: 'A test says no',
          details: { field: 'q' },
          tool_ran: false,
        },
      },
    });
  });

  it.each([
    [{ httpStatusCode: 451 }, 451],
    [{ httpStatusCode: 200, code: 'RATE_LIMIT' }, 429],
    [{ httpStatusCode: 499, code: 'PII_DETECTED' }, 422],
    [{ code: 'constructor' }, 403],
  ])('has for %j the status %i', (fields, status) => expect(reply(fields).status).toBe(status));

  it.each([
    [4001, 4001],
    [-32_602, -32_602],
    [-32_022, -31_001],
    [-32_601, -31_001],
  ])('turns the JSON-RPC code %i into %i', (mcpErrorCode, code) => {
    expect(reply({ mcpErrorCode }).error.code).toBe(code);
  });

  it('leaves out the details of a blocked result', () => {
    expect(reply({ details: { match: 'secret' } }, 'tool_post_invoke').error.data).not.toHaveProperty(
      'details',
    );
  });

  it('drops headers that are not valid or would break the reply', () => {
    const httpHeaders = {
      'Retry-After': '1',
      'a b': 'c',
      split: 'a\r\nb: c',
      'Content-Length': '0',
      wide: '€',
    };
    expect(reply({ httpHeaders }).headers).toEqual({ 'retry-after': '1' });
  });
});

describe('settings', () => {
  it('take a field over its variable, and that over the default', () => {
    const env = {
      PLUGINS_PLUGIN_TIMEOUT: '7',
      PLUGINS_EXECUTION_POOL: '0',
      PLUGINS_CAN_OVERRIDE_RBAC: 'True',
      PLUGINS_LOG_LEVEL: 'WARNING',
      MAX_TOOL_RETRIES: '',
    };
    expect(resolvePipelineSettings({ pluginTimeoutSeconds: 2 }, env)).toMatchObject({
      pluginTimeoutSeconds: 2,
      executionPool: 0,
      canOverrideRbac: true,
      logLevel: 'warn',
      maxToolRetries: 3,
    });
  });

  it.each(['soon', '-1'])('name the variable that is set to %s', (value) => {
    expect(() => resolvePipelineSettings({}, { PLUGINS_PLUGIN_TIMEOUT: value })).toThrow(
      /PLUGINS_PLUGIN_TIMEOUT/,
    );
  });
});
