import * as fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import { rateLimiter } from '../../src/plugins/builtins/rate-limiter/index.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';
import { deliberate } from './harness/deliberate.ts';
import { runPublished, type PublishedCase, type PublishedOutcome } from './harness/index.ts';

interface Call {
  isPrompt?: boolean;
  name: string;
  user?: string;
  tenantId?: string;
  serverId?: string;
}

interface Dimension {
  remaining: number;
  reset_in: number;
}

type Details = Dimension & { dimensions: { violated: Dimension[]; allowed?: Dimension[] } };

// The published plugin reads the real clock, so windows are long enough that none ends during a run.
const rate = fc
  .tuple(fc.constantFrom('1', '2', ' 3', '04', '+6'), fc.constantFrom('h', 'hr', ' HOUR '))
  .map((parts) => parts.join('/'));

const configs = fc.record(
  {
    algorithm: fc.constantFrom('fixed_window', 'sliding_window', 'token_bucket', ' Token_Bucket'),
    by_user: rate,
    by_user_per_server: fc.option(rate),
    by_tenant: rate,
    by_tool: fc.record({ search: rate, ' Send': rate, É: rate }, { requiredKeys: [] }),
  },
  { requiredKeys: [] },
);

const calls = fc.record({
  isPrompt: fc.constantFrom(false, false, true),
  name: fc.constantFrom('search', 'SEARCH ', 'send', 'é', 'É', 'other'),
  user: fc.constantFrom('ann', 'ann', ' ann ', 'Ann', 'a:b', ' ', undefined),
  tenantId: fc.constantFrom('acme', 'acme', 'acme', 'globex', '', undefined),
  serverId: fc.constantFrom('files', 'files', ' files', 'files', 'mail', 'mail', undefined),
});

function caseOf(config: JsonObject, call: Call, instance: string): PublishedCase {
  const { isPrompt, name, user, tenantId, serverId } = call;
  return {
    kind: 'cpex_rate_limiter.RateLimiterPlugin',
    config,
    instance,
    hook: isPrompt ? 'prompt_pre_fetch' : 'tool_pre_invoke',
    payload: isPrompt ? { prompt_id: name, args: {} } : { name, args: {} },
    context: { user, tenant_id: tenantId, server_id: serverId },
  };
}

async function runOurs(config: JsonObject, sequence: Call[]) {
  const plugin = await startBuiltin(rateLimiter, config);
  const results: HookResult[] = [];
  for (const call of sequence) {
    const { hook, payload } = caseOf(config, call, '');
    results.push(await plugin.call(hook, payload, aContext(call)));
  }
  return results;
}

/** Our clock stands still and rounds up. Theirs runs for `slack` seconds at most, and rounds down. */
function expectSameHeaders(
  ours: Record<string, string> | undefined,
  theirs: typeof ours | null,
  slack: number,
) {
  expect(Object.keys(ours ?? {})).toEqual(Object.keys(theirs ?? {}));
  for (const [name, value] of Object.entries(ours ?? {})) {
    const isTime = name === 'X-RateLimit-Reset' || name === 'Retry-After';
    expect(Math.abs(Number(value) - Number(theirs?.[name]))).toBeLessThanOrEqual(isTime ? slack : 0);
  }
}

function expectSame(ours: HookResult, theirs: PublishedOutcome | undefined, slack: number) {
  expect(ours.continueProcessing ?? true).toBe(theirs?.continue_processing);
  expect(ours.metadata ?? {}).toEqual(theirs?.metadata);
  expectSameHeaders(ours.httpHeaders, theirs?.http_headers, slack);
  if (!ours.violation) return;

  const { code, reason, description, httpStatusCode, httpHeaders } = ours.violation;
  expect(theirs?.violation).toMatchObject({ code, reason, description, http_status_code: httpStatusCode });
  if (code !== 'RATE_LIMIT') return expect(ours.violation.details).toEqual(theirs?.violation?.details);

  const details = ours.violation.details as unknown as Details;
  const { violated, allowed } = details.dimensions;
  const waits = violated.map(({ reset_in }) => reset_in);
  const near = (seconds: number) => expect.toSatisfy((value: number) => Math.abs(value - seconds) <= slack);
  expect(theirs?.violation?.details).toEqual({
    ...details,
    // Deliberate: they report the shortest wait, and we the longest.
    reset_in: near(Math.min(...waits)),
    dimensions: {
      violated: violated.map((spent) => ({ ...spent, reset_in: near(spent.reset_in) })),
      // Deliberate: they have charged the refused call to these.
      allowed: allowed?.map((left) => ({
        ...left,
        remaining: left.remaining - 1,
        reset_in: expect.any(Number),
      })),
    },
  });
  expect(details.reset_in).toBe(Math.max(...waits));
  if (violated.length === 1) expectSameHeaders(httpHeaders, theirs?.violation?.http_headers, slack);
}

async function timedRun(cases: PublishedCase[]) {
  const outcomes = await runPublished(cases);
  return { outcomes, slack: Math.ceil((vi.getRealSystemTime() - Date.now()) / 1000) + 2 };
}

describe('rate_limiter beside the published plugin', () => {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'performance'] }));
  afterEach(() => void vi.useRealTimers());

  it('gives each call the same answer, after the same admitted calls', async () => {
    deliberate(
      'a refused call is charged to no budget',
      'a refusal reports the longest wait',
      'times are rounded up',
    );
    const sequences = fc.tuple(configs, fc.array(calls, { minLength: 12, maxLength: 12 }));
    const cases: PublishedCase[] = [];
    const expected: HookResult[] = [];

    for (const [run, [config, sequence]] of (
      await fc.sample(sequences, { seed: 4, numRuns: 150 })
    ).entries()) {
      const admitted: [Call, HookResult][] = [];
      for (const [index, result] of (await runOurs(config, sequence)).entries()) {
        const step: [Call, HookResult] = [sequence[index] as Call, result];
        // They charge a refused call, so it goes to a copy of their plugin that has seen the admitted ones.
        const isRefused = result.violation?.code === 'RATE_LIMIT';
        for (const [call, answer] of isRefused ? [...admitted, step] : [step]) {
          cases.push(caseOf(config, call, isRefused ? `${run}.${index}` : `${run}`));
          expected.push(answer);
        }
        if (!result.violation) admitted.push(step);
      }
    }

    const { outcomes, slack } = await timedRun(cases);
    for (const [index, ours] of expected.entries()) expectSame(ours, outcomes[index], slack);
    const codes = expected.map(({ violation }) => violation?.code);
    expect(codes.filter((code) => code === 'RATE_LIMIT').length).toBeGreaterThan(100);
    expect(codes).toContain('RATE_LIMIT_CONTEXT_MISSING');
  });

  it('reads rates alike', async () => {
    const counts = ['1', '007', '+5', ' 60 ', '1000000', '1000001', '0', '-1', '1.0', '1e3', '', '٣'];
    const units = [
      's',
      'Sec',
      'second',
      'm',
      ' MIN ',
      'minute',
      'h',
      'hr',
      'hour',
      'd',
      'secs',
      '10s',
      'm/s',
      '',
    ];
    const settings = counts.flatMap((count) => units.map((unit) => ({ by_user: `${count}/${unit}` })));

    const { outcomes, slack } = await timedRun(settings.map((config) => caseOf(config, { name: 'a' }, '')));

    for (const [index, config] of settings.entries()) {
      const isValid = rateLimiter.config.safeParse(config).success;
      expect(isValid, config.by_user).toBe(outcomes[index]?.error === undefined);
      if (isValid) expectSame((await runOurs(config, [{ name: 'a' }]))[0] ?? {}, outcomes[index], slack);
    }
  });

  it('differs where we mean it to', async () => {
    deliberate('any name of a user, tenant or upstream has its own budget', 'a bad setting is an error');
    const ann = { name: 'a', tenantId: 'acme', user: 'ann' };
    const differences: [JsonObject, Call[], string, string][] = [
      [{ by_user: '1/h', by_tenant: '2/h' }, [ann, ann, { ...ann, user: 'bob' }], 'RATE_LIMIT', 'allowed'],
      [
        { by_user: '1/h' },
        [
          { ...ann, user: 'user:x' },
          { ...ann, tenantId: 'acme:user', user: 'x' },
        ],
        'RATE_LIMIT',
        'allowed',
      ],
      [
        { by_user_per_server: '1/h' },
        [{ ...ann, serverId: 'team/a' }],
        'RATE_LIMIT_CONTEXT_MISSING',
        'allowed',
      ],
      [{ by_user: 60 }, [ann], 'allowed', 'invalid'],
      [{ by_tool: { a: '5/h', A: '6/h' } }, [ann], 'allowed', 'invalid'],
      [{ fail_mode: 'clsoed' }, [ann], 'allowed', 'invalid'],
      [{ algorithm: null }, [ann], 'allowed', 'invalid'],
      [{ by_usr: '1/h' }, [ann], 'allowed', 'invalid'],
    ];

    const outcomes = await runPublished(
      differences.flatMap(([config, sequence]) => sequence.map((call) => caseOf(config, call, ''))),
    );

    for (const [config, sequence, theirs, ours] of differences) {
      const published = outcomes.splice(0, sequence.length).at(-1);
      expect(published?.error ?? published?.violation?.code ?? 'allowed').toBe(theirs);
      const isValid = rateLimiter.config.safeParse(config).success;
      const verdict = isValid ? (await runOurs(config, sequence)).at(-1)?.violation?.code : 'invalid';
      expect(verdict ?? 'allowed').toBe(ours);
    }
  });
});
