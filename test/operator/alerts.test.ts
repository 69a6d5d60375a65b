import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { Registry } from 'prom-client';
import { describe, expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { PAUSE_ANNOTATION } from '../../src/api/resource.ts';
import type { CallOutcome } from '../../src/gateway/telemetry/metrics.ts';
import { Cluster } from '../../src/operator/cluster/cluster.ts';
import { OperatorMetrics } from '../../src/operator/metrics.ts';
import { mcpCaller } from '../gateway/core/client.ts';
import { manifests, plugin } from '../gateway/core/manifests.ts';
import { startUpstream } from '../gateway/core/servers.ts';
import { folderWith } from '../support/cli.ts';
import { startTestGateway } from '../support/gateway.ts';
import { hasProgram } from '../support/programs.ts';
import { startApiServer } from './api-server.ts';

interface Rule {
  alert: string;
  expr: string;
  labels: Record<string, string>;
  annotations: { summary: string };
}

const RULES_FILE = resolve('charts/hookgate/alerts.yaml');
const RULES: Rule[] = parse(readFileSync(RULES_FILE, 'utf8')).groups[0].rules;

/** Values by series, a minute apart, in promtool's notation. */
type Series = Record<string, string>;

const WAITING = 'resource_waiting{kind="Plugin",namespace="shop",name="pii"}';
const SERVING = 'gateway_serving_replicas{namespace="shop",name="main"}';
const DESIRED = 'gateway_desired_replicas{namespace="shop",name="main"}';
const BEHIND = 'gateway_replica_behind{namespace="shop",name="main",replica="main-1"}';
const FAILURES = 'config_failures{namespace="shop",pod="main-1"}';
const FOLLOWS = 'follows_mounted_copy{namespace="shop",pod="main-1"}';
const ALWAYS = '1x30';
const LATELY = '0x27 1x2';
const NO_LONGER = '1x27 0x2';

function callsAMinute(counts: Partial<Record<CallOutcome, number>>): Series {
  const series = Object.entries(counts).map(([outcome, count]) => [
    `calls_total{namespace="shop",upstream="crm",outcome="${outcome}"}`,
    `0+${count}x30`,
  ]);
  return Object.fromEntries(series);
}

/** An alert, when it fires, and the labels that it then has beside `namespace`. */
const FIRING: [string, string, Series, Record<string, string>][] = [
  ['ResourceWaiting', 'a resource waits on', { [WAITING]: ALWAYS }, { kind: 'Plugin', name: 'pii' }],
  [
    'GatewayDown',
    "no replica serves, and the pods' own series are gone",
    { [SERVING]: '2x9 0x20', [DESIRED]: '2x30', 'ready{namespace="shop",pod="main-1"}': '1x9 stale' },
    { name: 'main' },
  ],
  ['ReplicaBehind', 'a replica stays behind', { [BEHIND]: ALWAYS }, { name: 'main', replica: 'main-1' }],
  ['ConfigNotLoaded', 'a failure lasts', { [FAILURES]: ALWAYS }, { pod: 'main-1' }],
  ['FollowsMountedCopy', 'the API stays away', { [FOLLOWS]: ALWAYS }, { pod: 'main-1' }],
  ['HighErrorRate', 'an upstream fails', callsAMinute({ ok: 90, upstream_error: 10 }), { upstream: 'crm' }],
  ['HighErrorRate', 'a plugin fails', callsAMinute({ ok: 90, plugin_error: 10 }), { upstream: 'crm' }],
  ['HighErrorRate', 'every call fails', callsAMinute({ error: 10 }), { upstream: 'crm' }],
];

const QUIET: [string, string, Series][] = [
  ['ResourceWaiting', 'the wait is short', { [WAITING]: '_x20 1x10' }],
  ['ResourceWaiting', 'the wait has ended', { [WAITING]: '1x27 stale' }],
  ['GatewayDown', 'one of two replicas serves', { [SERVING]: ALWAYS, [DESIRED]: '2x30' }],
  ['GatewayDown', 'it is scaled to zero', { [SERVING]: '0x30', [DESIRED]: '0x30' }],
  ['GatewayDown', 'it is starting', { [SERVING]: '0x30', [DESIRED]: LATELY }],
  ['GatewayDown', 'it has been deleted', { [SERVING]: '0x20 stale', [DESIRED]: '1x20 stale' }],
  ['ReplicaBehind', 'a change is on its way', { [BEHIND]: LATELY }],
  ['ReplicaBehind', 'the replica has caught up', { [BEHIND]: NO_LONGER }],
  ['ConfigNotLoaded', 'the failure is new', { [FAILURES]: LATELY }],
  ['ConfigNotLoaded', 'the failure has ended', { [FAILURES]: NO_LONGER }],
  ['FollowsMountedCopy', 'the outage is short', { [FOLLOWS]: LATELY }],
  [
    'HighErrorRate',
    'guardrails refuse calls',
    callsAMinute({ ok: 1, blocked: 90, denied: 90, cancelled: 90 }),
  ],
  ['HighErrorRate', 'few of many calls fail', callsAMinute({ ok: 990, upstream_error: 10 })],
  ['HighErrorRate', 'a rare call fails', callsAMinute({ upstream_error: 0.2 })],
  ['HighErrorRate', 'there are no calls', callsAMinute({ ok: 0, error: 0 })],
];

function promtool(...args: string[]) {
  const { status, stdout, stderr } = spawnSync('promtool', args, { encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

/** Has promtool check which alerts of that name fire after half an hour. */
function expectAlerts(name: string, series: Series, expected: Record<string, string>[]) {
  const alertname = `Hookgate${name}`;
  const rule = RULES.find(({ alert }) => alert === alertname);
  expect(rule).toBeDefined();
  const samples = expected.map((own) => {
    const labels = { ...own, ...rule?.labels, alertname, alertstate: 'firing', namespace: 'shop' };
    const pairs = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
    return { labels: `ALERTS{${pairs.join(',')}}`, value: 1 };
  });
  const test = {
    interval: '1m',
    input_series: Object.entries(series).map(([each, values]) => ({ series: `hookgate_${each}`, values })),
    promql_expr_test: [
      {
        expr: `ALERTS{alertname="${alertname}",alertstate="firing"}`,
        eval_time: '30m',
        exp_samples: samples,
      },
    ],
  };
  const folder = folderWith({ 'test.yaml': JSON.stringify({ rule_files: [RULES_FILE], tests: [test] }) });

  const result = promtool('test', 'rules', join(folder, 'test.yaml'));

  expect(result).toEqual({ status: 0, output: expect.stringContaining('SUCCESS') });
}

describe.skipIf(!hasProgram('promtool', 'apt-get install prometheus'))('in Prometheus', () => {
  it('the rules are valid', () => {
    const output = expect.stringContaining(`SUCCESS: ${RULES.length} rules found`);

    expect(promtool('check', 'rules', RULES_FILE)).toEqual({ status: 0, output });
  });

  it.each(FIRING)('%s fires when %s', (name, _when, series, labels) => expectAlerts(name, series, [labels]));
  it.each(QUIET)('%s is quiet when %s', (name, _when, series) => expectAlerts(name, series, []));
});

const having = (type: string) => ({ conditions: [{ type, status: 'True' }] });

/** The metrics of an operator whose cluster has resources in every state. */
async function operatorMetrics(): Promise<Registry> {
  const { client, put } = await startApiServer(() => undefined);
  const add = (kind: string, name: string, rest: object, annotations = {}) => {
    const metadata = { name, annotations };
    put(`${kind.toLowerCase()}s`, { kind, metadata, spec: {}, ...rest });
  };
  const replicas = [{ name: 'new', revision: 'b' }, { name: 'old', revision: 'a' }, { name: 'silent' }];
  const certificateExpiry = '2030-01-01T00:00:00Z';
  const status = { ...having('Ready'), revision: 'b', servingReplicas: 3, replicas, certificateExpiry };
  add('Gateway', 'main', { spec: { replicas: 3 }, status });
  add('Gateway', 'dead', { status: { ...having('Reconciling'), servingReplicas: 0 } });
  add('Gateway', 'off', { spec: { replicas: 0 }, status: having('Stalled') });
  add('Gateway', 'autoscaled', { status: having('Ready') });
  add('Deployment', 'autoscaled-gateway', { spec: { replicas: 0 } });
  add('Plugin', 'paused', { status: having('Reconciling') }, { [PAUSE_ANNOTATION]: 'true' });
  add('Tenant', 'unseen', {});

  const cluster = new Cluster(client, undefined, () => {});
  for (const reflector of cluster.reflectors) reflector.start();
  onTestFinished(async () => {
    await Promise.all(cluster.reflectors.map((each) => each.stop()));
  });
  await Promise.all(cluster.reflectors.map(({ synced }) => synced));
  return new OperatorMetrics(cluster, {}).registry;
}

async function gatewayMetrics(): Promise<string> {
  const { upstreams } = await startUpstream();
  const pinned = { ...upstreams[0], name: 'pinned', pinnedTools: { read: `sha256:${'0'.repeat(64)}` } };
  const guard = plugin('guard', { builtin: 'deny_filter', config: { words: ['forbidden'] } });
  const reader = plugin('reader', { builtin: 'definition_guard' });
  const gateway = await startTestGateway(manifests({ upstreams: [...upstreams, pinned] }, guard, reader));
  await mcpCaller(gateway).call('up_read');
  return gateway.metrics();
}

describe("the operator's metrics", () => {
  it.each([
    ['resource_waiting', 'name', { dead: 1, unseen: 1 }],
    ['gateway_serving_replicas', 'name', { main: 3, dead: 0, off: 0, autoscaled: 0 }],
    ['gateway_desired_replicas', 'name', { main: 3, dead: 1, off: 0, autoscaled: 0 }],
    ['gateway_replica_behind', 'replica', { new: 0, old: 1, silent: 1 }],
  ])('have %s by %s', async (name, label, expected) => {
    const metric = await (await operatorMetrics()).getSingleMetric(`hookgate_${name}`)?.get();

    const values = metric?.values.map(({ labels, value }) => [labels[label], value]);
    expect(Object.fromEntries(values ?? [])).toEqual(expected);
  });
});

const captures = (text: string, pattern: RegExp) =>
  [...text.matchAll(pattern)].map(([, found = '']) => found);

/** The labels of each metric that has a sample. */
function labelsByMetric(exposition: string, addedByPrometheus: string[] = []): [string, string[]][] {
  const samples = exposition.matchAll(/^(hookgate_\w+)(\{.*\})? /gm);
  return [...samples].map(([, name = '', labels = '']) => [
    name,
    [...captures(labels, /(\w+)="/g), ...addedByPrometheus],
  ]);
}

it('every metric and label that an alert names is exposed', async () => {
  const exposed = new Map([
    ...labelsByMetric(await (await operatorMetrics()).metrics()),
    ...labelsByMetric(await gatewayMetrics(), ['namespace', 'pod']),
  ]);

  for (const { alert, expr, annotations } of RULES) {
    const grouped = captures(expr, /by \((.*?)\)/g).flatMap((list) => list.split(', '));
    const labels = [...grouped, ...captures(expr, /(\w+)(?:=~?|![=~])"/g)];
    const metrics = captures(expr, /(hookgate_\w+)/g);

    expect(metrics, alert).not.toEqual([]);
    for (const metric of metrics) expect(exposed.get(metric), metric).toEqual(expect.arrayContaining(labels));
    expect(grouped, alert).toEqual(expect.arrayContaining(captures(annotations.summary, /\$labels\.(\w+)/g)));
  }
});
