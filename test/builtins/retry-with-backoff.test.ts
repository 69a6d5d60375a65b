import { expect, it } from 'vitest';
import { retryWithBackoff } from '../../src/plugins/builtins/retry-with-backoff.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';

async function delaysOf(config: object, result: unknown, name = 'search') {
  const plugin = await startBuiltin(retryWithBackoff, { jitter: false, ...config });
  const attempts = [0, 1, 2, 3].map((n) =>
    plugin.call('tool_post_invoke', { name, result }, aContext({}, n)),
  );
  return (await Promise.all(attempts)).map(({ retryDelayMs = 0 }) => retryDelayMs);
}

const failure = (status_code?: number) => ({ isError: true, structuredContent: { status_code } });

it('doubles the wait up to its ceiling, then gives up', async () => {
  expect(await delaysOf({ max_retries: 3, max_backoff_ms: 500 }, failure())).toEqual([200, 400, 500, 0]);
});

it('retries only the listed statuses', async () => {
  expect(await delaysOf({}, failure(503))).toEqual([200, 400, 0, 0]);
  expect(await delaysOf({}, failure(404))).toEqual([0, 0, 0, 0]);
});

it('lets a tool override some keys and inherit the rest', async () => {
  const config = { backoff_base_ms: 10, tool_overrides: { send: { max_retries: 1 } } };

  expect(await delaysOf(config, failure(), 'send')).toEqual([10, 0, 0, 0]);
  expect(await delaysOf(config, failure(), 'constructor')).toEqual([10, 20, 0, 0]);
});

it('never lets jitter cancel a retry', async () => {
  for (let draw = 0; draw < 30; draw++) {
    expect(await delaysOf({ jitter: true, backoff_base_ms: 1, max_retries: 1 }, failure())).toEqual([
      1, 0, 0, 0,
    ]);
  }
});

it('does not take a log message for the outcome', async () => {
  const message = { resultType: 'partial', content: [], structuredContent: { status_code: 503 } };

  expect(await delaysOf({}, message)).toEqual([0, 0, 0, 0]);
});

it('refuses at load an override that contradicts what it inherits', () => {
  const { error } = retryWithBackoff.config.safeParse({
    tool_overrides: { send: { backoff_base_ms: 6000 } },
  });

  expect(error?.issues).toMatchObject([{ path: ['tool_overrides', 'send'] }]);
});

it('reports its policy for a resource, and asks for no retry', async () => {
  const plugin = await startBuiltin(retryWithBackoff, { retry_on_status: [503] });

  expect(await plugin.call('resource_post_fetch', { uri: 'file:///a', content: {} })).toEqual({
    metadata: {
      retry_policy: { max_retries: 2, backoff_base_ms: 200, max_backoff_ms: 5000, retry_on_status: [503] },
    },
  });
});
