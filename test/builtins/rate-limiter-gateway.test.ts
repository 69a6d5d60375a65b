import { describe, expect, it, onTestFinished } from 'vitest';
import { ALGORITHMS } from '../../src/plugins/builtins/rate-limiter/store.ts';
import { mcpCaller } from '../gateway/core/client.ts';
import { manifests, plugin, secret } from '../gateway/core/manifests.ts';
import { startUpstream } from '../gateway/core/servers.ts';
import { startTestGateway } from '../support/gateway.ts';
import { compileYaml } from '../support/manifests.ts';
import { hasRedis, startRedis } from '../support/redis.ts';

const limiter = (config: object) => plugin('limit', { builtin: 'rate_limiter', config });

describe.skipIf(!hasRedis())('two gateways on one Redis', () => {
  it.each(ALGORITHMS)('let exactly the limit reach the upstream with %s', async (algorithm) => {
    const server = await startRedis();
    onTestFinished(() => server.stop());
    const { upstreams, calls } = await startUpstream();
    const redis = { urlFrom: { secretKeyRef: { name: 'redis', key: 'key' } } };
    const config = { algorithm, by_user: '20/h', backend: 'redis', fail_mode: 'closed' };

    // Different timeouts keep the two from sharing a connection within this process.
    const gateways = await Promise.all(
      [59_000, 60_000].map((redis_timeout_ms) =>
        startTestGateway(
          manifests(
            { upstreams, redis },
            limiter({ ...config, redis_timeout_ms }),
            secret('redis', server.url),
          ),
        ),
      ),
    );
    const replies = await Promise.all(
      gateways.flatMap((gateway) => Array.from({ length: 30 }, () => mcpCaller(gateway).call('up_read'))),
    );

    const refused = replies.filter(({ body }) => body.includes('RATE_LIMIT'));
    const remaining = replies
      .filter((reply) => !refused.includes(reply))
      .map(({ headers }) => Number(headers.get('x-ratelimit-remaining') ?? NaN));
    expect(calls).toHaveLength(20);
    expect(remaining.toSorted((a, b) => a - b)).toEqual([...Array(20).keys()]);
    expect(refused.filter(({ headers }) => headers.has('retry-after'))).toHaveLength(40);
  });
});

it('charges a retried call once', async () => {
  const { upstreams, calls } = await startUpstream();
  const retry = plugin('retry', {
    builtin: 'retry_with_backoff',
    config: { backoff_base_ms: 1, check_text_content: true },
  });
  const gateway = await startTestGateway(manifests({ upstreams }, limiter({ by_user: '2/h' }), retry));

  const { headers } = await mcpCaller(gateway).call('up_read', { text: '{"status_code":503}' });

  expect(calls).toHaveLength(3);
  expect(headers.get('x-ratelimit-remaining')).toBe('1');
  expect((await mcpCaller(gateway).call('up_read')).headers.get('x-ratelimit-remaining')).toBe('0');
});

it('warns when replicas would each count alone', () => {
  const { warnings } = compileYaml(manifests({ replicas: 3 }, limiter({ by_user: '2/h' })), {
    target: 'cluster',
  });

  expect(warnings).toContainEqual(expect.stringContaining('counts alone'));
});
