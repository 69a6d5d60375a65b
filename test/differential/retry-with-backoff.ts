import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import { retryWithBackoff } from '../../src/plugins/builtins/retry-with-backoff.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';
import { deliberate } from './harness/deliberate.ts';
import { runPublished, type PublishedCase } from './harness/index.ts';

const OPTIONAL = { requiredKeys: [] };
const kind = 'cpex_retry_with_backoff.RetryWithBackoffPlugin';

const policy = {
  max_retries: fc.constantFrom(0, 1, 3, 5, 10),
  backoff_base_ms: fc.constantFrom(1, 7, 150, 200),
  max_backoff_ms: fc.constantFrom(200, 900, 60_000),
  retry_on_status: fc.subarray([200, 404, 429, 500, 503]),
  check_text_content: fc.boolean(),
};
const configs = fc
  .record({ ...policy, tool_overrides: fc.record({ search: fc.record(policy, OPTIONAL) }) }, OPTIONAL)
  .map((config) => ({ ...config, jitter: false }));

const isError = fc.constantFrom(true, true, false, 1, 'true', null);
const status_code = fc.constantFrom(200, 404, 429, 500, 503, 503, -1, 503.5, 1e12, '503', null);
const body = fc.oneof(
  { weight: 5, arbitrary: fc.record({ isError, status_code }, OPTIONAL) },
  fc.constantFrom(null, [], 'text', [{ isError: true }]),
);
const text = fc.oneof(
  body.map((value) => JSON.stringify(value)),
  body.map((value) => `\n ${JSON.stringify(value, null, 1)}`),
  fc.constantFrom('Service Unavailable', '{"isError":true', ''),
);
const block = fc.record({ type: fc.constantFrom('text', 'text', 'text', 'image'), text });
const results = fc.record(
  { isError, structuredContent: body, content: fc.array(block, { maxLength: 2 }) },
  OPTIONAL,
);

function caseOf(config: JsonObject, name: string, result: unknown, request = 0): PublishedCase {
  const context = { request_id: `request-${request}` };
  return { kind, config, hook: 'tool_post_invoke', payload: { name, result }, context };
}

describe('retry_with_backoff beside the published plugin', () => {
  it('retries the same results, as often and as late', async () => {
    const requests = fc.tuple(configs, fc.constantFrom('search', 'Search'), results, results);
    const cases: PublishedCase[] = [];
    const ours: HookResult[] = [];

    for (const [request, sample] of (await fc.sample(requests, { seed: 4, numRuns: 1500 })).entries()) {
      const [config, name, first, later] = sample;
      const plugin = await startBuiltin(retryWithBackoff, config);
      for (let attempt = 0; attempt === 0 || ours.at(-1)?.retryDelayMs; attempt++) {
        const next = caseOf(config, name, attempt < 2 ? first : later, request);
        cases.push(next);
        ours.push(await plugin.call(next.hook, next.payload, aContext({}, attempt)));
      }
    }

    for (const [index, { retry_delay_ms, metadata }] of (await runPublished(cases)).entries()) {
      expect(ours[index], JSON.stringify(cases[index])).toEqual({ retryDelayMs: retry_delay_ms, metadata });
    }
    expect(ours.filter((result) => result.retryDelayMs).length).toBeGreaterThan(500);
  });

  it('refuses the same ranges, though for an override at load and not on its first call', async () => {
    deliberate("an override's ranges are checked at load");
    const settings = [
      ...[-1, 0, 10, 11, 1.5].map((max_retries) => ({ max_retries })),
      ...[0, 1, 5000, 5001].map((backoff_base_ms) => ({ backoff_base_ms })),
      ...[0, 199, 200].map((max_backoff_ms) => ({ max_backoff_ms })),
    ].flatMap((config) => [config, { tool_overrides: { search: config } }]);

    const outcomes = await runPublished(
      settings.map((config) => caseOf(config, 'search', { isError: true })),
    );

    const ours = settings.map((config) => retryWithBackoff.config.safeParse(config).success);
    expect(ours).toEqual(outcomes.map(({ error }) => error === undefined));
  });

  it('differs in never drawing a wait of 0, and in not taking true for a status', async () => {
    deliberate('jitter never draws a wait of 0', 'true is not a status');
    const config = { backoff_base_ms: 2 };
    const draws = Array.from({ length: 200 }, (_, request) =>
      caseOf(config, 'a', { isError: true }, request),
    );
    const boolean = caseOf({ jitter: false }, 'a', {
      isError: true,
      structuredContent: { status_code: true },
    });

    const theirs = (await runPublished([boolean, ...draws])).map((outcome) => outcome.retry_delay_ms);
    const ours: unknown[] = [];
    for (const { config, hook, payload } of [boolean, ...draws]) {
      ours.push((await (await startBuiltin(retryWithBackoff, config)).call(hook, payload)).retryDelayMs);
    }

    expect([theirs.shift(), ours.shift()]).toEqual([0, 200]);
    expect([new Set(theirs), new Set(ours)]).toEqual([new Set([0, 1, 2]), new Set([1, 2])]);
  });
});
