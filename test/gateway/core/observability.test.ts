import { describe, expect, it } from 'vitest';
import { traceOf } from '../../../src/gateway/telemetry/log.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { mcpCaller, rawRequest } from './client.ts';
import { as, bearer, keyOf, manifests, plugin, secret, tenant } from './manifests.ts';
import { block, crash, startCollector, startPlugin, startUpstream } from './servers.ts';

const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';
const PARENT_ID = '00f067aa0ba902b7';
const traceparent = `00-${TRACE_ID}-${PARENT_ID}-01`;

const pii = plugin('pii', { builtin: 'pii_filter', mode: 'transform', hooks: ['tool_post_invoke'] });

/** Blocks up_write, with a reason that quotes the call. */
const startBlocker = (spec?: object) =>
  startPlugin(
    {
      tool_pre_invoke: ({ name, args }) =>
        name === 'up_write' ? block('NO_WRITES', JSON.stringify(args)) : undefined,
    },
    spec,
  );

describe('logs', () => {
  it('say who was blocked, by what and under which request id', async () => {
    const [{ upstreams }, { resource }] = await Promise.all([startUpstream(), startBlocker()]);
    const acme = tenant('acme', { apiKeys: [keyOf('ann')] });
    const gateway = await startTestGateway(manifests({ upstreams }, resource, acme));

    const { headers } = await mcpCaller(gateway, as('ann')).call('up_write');

    expect(gateway.logs.filter(({ msg }) => msg === 'call blocked')).toMatchObject([
      {
        requestId: headers.get('x-request-id'),
        user: 'ann',
        tenant: 'acme',
        target: 'up_write',
        plugin: 'guard',
        hook: 'tool_pre_invoke',
        code: 'NO_WRITES',
        revision: gateway.status().revision,
      },
    ]);
  });

  it('say what a plugin in audit mode would have blocked', async () => {
    const [{ upstreams, calls }, { resource }] = await Promise.all([
      startUpstream(),
      startBlocker({ mode: 'audit' }),
    ]);
    const gateway = await startTestGateway(manifests({ upstreams }, resource));

    await mcpCaller(gateway).call('up_write');

    expect(calls).toEqual(['write']);
    expect(gateway.logs).toContainEqual(
      expect.objectContaining({ msg: 'call would have been blocked', plugin: 'guard' }),
    );
  });

  it('hold no payload or secret, nor do metrics, status and spans', async () => {
    const [{ upstreams }, { resource }, collector] = await Promise.all([
      startUpstream(),
      startBlocker(),
      startCollector(),
    ]);
    const auth = {
      apiKeys: [keyOf('ci')],
      rules: [{ effect: 'allow', tools: ['*'], resources: ['file:///public/*'] }],
    };
    const gateway = await startTestGateway(
      manifests({ auth, upstreams, tracing: { endpoint: collector.endpoint } }, resource, pii),
    );
    const { call, send } = mcpCaller(gateway, { ...as('ci'), cookie: 'MARKED' }, '/mcp?token=MARKED');

    for (const tool of ['up_read', 'up_write']) await call(tool, { text: 'MARKED@example.com MARKED' });
    await call('up_read', { text: { MARKED: 'of the wrong type' } });
    for (const uri of ['file:///public/MARKED', 'file:///secret/MARKED'])
      await send('resources/read', { uri });
    await mcpCaller(gateway, bearer('MARKED')).call('up_read');
    await mcpCaller(gateway, { ...as('ci'), 'x-tenant-id': 'MARKED' }).call('up_read');
    const headers = { ...as('ci'), 'content-type': 'application/json' };
    await rawRequest(`${gateway.url}/mcp`, { method: 'POST', headers }, '{"a": MARKED}');
    const shown = [await gateway.metrics(), gateway.status()];
    await gateway.close();

    const everything = JSON.stringify([
      shown,
      gateway.logs,
      collector.requests.map(({ body }) => body.toString()),
    ]);
    expect(everything).toMatch(/call blocked.*call denied.*request refused.*tool up_read/);
    expect(everything).not.toMatch(/MARKED|key-of-/);
  });

  it('show where an unexpected error arose, but not what it quotes', () => {
    const logged = JSON.stringify(traceOf(new SyntaxError('Unexpected "MARKED\n    at MARKED"')));

    expect(logged).toMatch(/SyntaxError.*observability\.test\.ts/);
    expect(logged).not.toContain('MARKED');
  });
});

describe('metrics', () => {
  it('count calls, upstream attempts and verdicts, with no label that a caller chose', async () => {
    const [{ upstreams }, { resource }] = await Promise.all([startUpstream(), startBlocker()]);
    const gateway = await startTestGateway(manifests({ upstreams }, resource, pii));
    await mcpCaller(gateway).call('up_read', { text: 'jo@example.com' });
    await mcpCaller(gateway).call('up_write');
    await mcpCaller(gateway).call('made-up');
    await mcpCaller(gateway, {}, '/servers/made-up/mcp').call('read');
    await fetch(`${gateway.url}/made-up`);

    const metrics = await gateway.metrics();

    expect(metrics.split('\n')).toEqual(
      expect.arrayContaining([
        'hookgate_calls_total{kind="tool",upstream="up",outcome="ok"} 1',
        'hookgate_calls_total{kind="tool",upstream="up",outcome="blocked"} 1',
        'hookgate_call_duration_seconds_count{kind="tool",upstream="up"} 2',
        'hookgate_upstream_requests_total{upstream="up",outcome="ok"} 1',
        'hookgate_upstream_duration_seconds_count{upstream="up"} 1',
        'hookgate_upstream_up{upstream="up"} 1',
        'hookgate_plugin_verdicts_total{plugin="guard",hook="tool_pre_invoke",verdict="blocked"} 1',
        'hookgate_plugin_verdicts_total{plugin="pii",hook="tool_post_invoke",verdict="modified"} 1',
        'hookgate_plugin_duration_seconds_count{plugin="guard",hook="tool_pre_invoke"} 2',
        'hookgate_http_requests_total{route="other",status="404"} 1',
      ]),
    );
    expect(metrics).not.toContain('made-up');
  });

  it('show a plugin that onError has switched off, and forget one that was deleted', async () => {
    const { upstreams } = await startUpstream();
    const { resource } = await startPlugin({ tool_pre_invoke: crash }, { onError: 'disable' });
    const gateway = await startTestGateway(manifests({ upstreams }, resource));
    expect(await gateway.metrics()).toContain('hookgate_plugin_disabled{plugin="guard"} 0');

    await mcpCaller(gateway).call('up_read');
    expect(await gateway.metrics()).toContain('hookgate_plugin_disabled{plugin="guard"} 1');

    await gateway.reload(manifests({ upstreams }));
    expect(await gateway.metrics()).not.toContain('plugin="guard"');
  });
});

describe('tracing', () => {
  it("exports call, hook and upstream spans in the caller's trace, and passes the context on", async () => {
    const [{ upstreams, headers }, { endpoint, requests, spans }] = await Promise.all([
      startUpstream(),
      startCollector(),
    ]);
    const header = { name: 'X-Token', valueFrom: { secretKeyRef: { name: 'otlp', key: 'key' } } };
    const tracing = { endpoint, protocol: 'http/json', serviceName: 'edge', headers: [header] };
    const gateway = await startTestGateway(
      manifests({ upstreams, tracing }, pii, secret('otlp', 'let-me-in')),
    );

    await mcpCaller(gateway).call('up_read', {}, { traceparent, tracestate: 'vendor=1' });
    await gateway.close();

    const [upstream, , call] = spans();
    expect(spans()).toMatchObject([
      { name: 'upstream up', traceId: TRACE_ID, parentSpanId: call?.spanId },
      { name: 'tool_post_invoke pii', traceId: TRACE_ID, parentSpanId: call?.spanId },
      { name: 'tool up_read', traceId: TRACE_ID, parentSpanId: PARENT_ID },
    ]);
    expect(headers.at(-1)).toMatchObject({
      traceparent: `00-${TRACE_ID}-${upstream?.spanId}-01`,
      tracestate: 'vendor=1',
    });
    expect(requests[0]).toMatchObject({ path: '/v1/traces', headers: { 'x-token': 'let-me-in' } });
    expect(requests[0]?.body.toString()).toContain('"edge"');
  });

  it.each([true, false])(
    'passes the context to an external plugin (with a collector: %s)',
    async (collects) => {
      const guard = await startPlugin({ tool_pre_invoke: () => {} });
      const [{ upstreams }, { endpoint, spans }] = await Promise.all([startUpstream(), startCollector()]);
      const tracing = collects ? { endpoint, protocol: 'http/json' } : undefined;
      const gateway = await startTestGateway(manifests({ upstreams, tracing }, guard.resource));

      await mcpCaller(gateway).call('up_read', {}, { traceparent });
      await gateway.close();

      const expected = collects ? `00-${TRACE_ID}-${spans().at(-1)?.spanId}-01` : traceparent;
      expect(guard.traces).toEqual([{ meta: expected, header: expected }]);
    },
  );

  it('is set up by the standard variables', async () => {
    const [{ upstreams }, { endpoint, requests }] = await Promise.all([startUpstream(), startCollector()]);
    const env = {
      OTEL_EXPORTER_OTLP_ENDPOINT: `${endpoint}/`,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-token=a%20b',
      OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc',
      OTEL_RESOURCE_ATTRIBUTES: 'deployment.environment=staging',
    };
    const gateway = await startTestGateway(manifests({ upstreams }), { env });

    await mcpCaller(gateway, { traceparent }).call('up_read');
    await gateway.close();

    expect(requests).toMatchObject([
      { path: '/v1/traces', headers: { 'content-type': 'application/x-protobuf', 'x-token': 'a b' } },
    ]);
    expect(requests[0]?.body.includes(Buffer.from(TRACE_ID, 'hex'))).toBe(true);
    expect(requests[0]?.body.includes('staging')).toBe(true);
    expect(gateway.logs).toContainEqual(expect.objectContaining({ variable: 'OTEL_EXPORTER_OTLP_PROTOCOL' }));
  });

  it.each([
    [{ samplePercent: 0 }, {}, 2],
    [{}, { OTEL_TRACES_SAMPLER: 'parentbased_traceidratio', OTEL_TRACES_SAMPLER_ARG: '0' }, 2],
    [{}, { OTEL_TRACES_SAMPLER: 'always_off' }, 0],
    [{}, { OTEL_SDK_DISABLED: 'true' }, 0],
    [{}, {}, 4],
  ])(
    'with %j and %j records %i spans of a traced and an untraced call',
    async (tracing, variables, count) => {
      const [{ upstreams }, { endpoint, spans }] = await Promise.all([startUpstream(), startCollector()]);
      const env = {
        OTEL_EXPORTER_OTLP_ENDPOINT: endpoint,
        OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
        ...variables,
      };
      const gateway = await startTestGateway(manifests({ upstreams, tracing }), { env });

      await mcpCaller(gateway, { traceparent }).call('up_read');
      await mcpCaller(gateway).call('up_read');
      await gateway.close();

      expect(spans()).toHaveLength(count);
    },
  );

  it('when off, passes on a well-formed context as it came', async () => {
    const { upstreams, headers } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams }));

    await mcpCaller(gateway, { traceparent }).call('up_read');
    await mcpCaller(gateway, { traceparent: 'anything else' }).call('up_read');

    const calls = headers.filter((sent) => sent['mcp-method'] === 'tools/call');
    expect(calls.map((sent) => sent.traceparent)).toEqual([traceparent, undefined]);
  });
});
