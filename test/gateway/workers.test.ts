// One replica of two real worker processes. This process is their primary.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { Agent, fetch as fetchWith } from 'undici';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { InspectionClient } from '../../src/net/inspection/client.ts';
import { workersOf } from '../../src/api/fields/workers.ts';
import type { ServingGateway } from '../../src/gateway/server/server.ts';
import { startReplica } from '../../src/gateway/workers/start.ts';
import { gatewayPod } from '../../src/operator/children/gateway.ts';
import { startServer } from '../mcp/support.ts';
import { createAuthority } from '../support/certificates.ts';
import { folderWith, hookgate, hookgateRun } from '../support/cli.ts';
import { compileYaml, configFromYaml } from '../support/manifests.ts';
import { connectClient } from '../support/mcp/clients.ts';
import { elicit, says } from '../support/mcp/script.ts';
import { aModule, sceneYaml } from '../support/modules.ts';
import { aGateway, aPlugin, aSecret, fromSecret, yamlOf } from '../support/objects.ts';

const folder = mkdtempSync(join(tmpdir(), 'hookgate-test-'));
const file = (name: string) => join(folder, name);

/** While a file of that name exists, a worker is held where it calls `held`. It notes its arrival beside it. */
const PROBE = `
  const fs = process.getBuiltinModule('node:fs');
  const file = (name) => ${JSON.stringify(folder)} + '/' + name;
  async function held(name) {
    if (fs.existsSync(file(name))) fs.appendFileSync(file(name), process.pid + ' ');
    while (fs.existsSync(file(name))) await new Promise((resolve) => setTimeout(resolve, 10));
  }
  export default {
    async onLoad({ config }) {
      if (config.failsIn === process.pid) throw new Error('not here');
      if (config.slowIn === undefined || config.slowIn === process.pid) await held('loading');
    },
    async handle(action, _payload, { config, cache }) {
      if (action === 'slow') await held('calling');
      if (action === 'tick') fs.appendFileSync(file('ticks'), process.pid + ' ');
      const visits = action === 'visit' ? await cache.increment('visits') : undefined;
      return { pid: process.pid, mark: config.mark, visits };
    },
  };`;

const hold = (name: string) => writeFileSync(file(name), '');
const release = (name: string) => rmSync(file(name));
const notedIn = (name: string) => readFileSync(file(name), 'utf8').split(' ').filter(Boolean);

interface Scene {
  config?: object;
  module?: object;
  gateway?: Record<string, unknown>;
  objects?: object[];
}

function configOf({ config = {}, module, gateway, objects = [] }: Scene = {}) {
  const probe = aModule('probe', PROBE, { permissions: ['service:cache:*'], ...module }, { config });
  return configFromYaml(sceneYaml({ tenants: ['acme'], gateway, objects: [...probe, ...objects] }));
}

/** Every request has a connection of its own, and so meets the next worker. */
const dispatcher = new Agent({ pipelining: 0 });
const fetchAnew = ((url: string, init: object) => fetchWith(url, { ...init, dispatcher })) as typeof fetch;

describe('a replica with two workers', () => {
  let gateway: ServingGateway;

  async function call(action = 'who') {
    const reply = await fetchAnew(`${gateway.url}/plugin/ipc/probe/${action}`, {
      method: 'POST',
      headers: { authorization: 'Bearer acme-key', 'content-type': 'application/json' },
      body: '{"payload": {}}',
    });
    expect(reply.status).toBe(200);
    return ((await reply.json()) as { result: { pid: number; mark?: string; visits?: number } }).result;
  }
  const four = (action?: string) => Promise.all([1, 2, 3, 4].map(() => call(action)));
  const pids = async () => [...new Set((await four()).map(({ pid }) => pid))];
  const ops = (path: string) => fetch(gateway.opsUrl + path);
  const status = async () => (await ops('/status')).json();
  async function metric(series: string) {
    const lines = (await (await ops('/metrics')).text()).split('\n');
    return Number(lines.find((line) => line.startsWith(`hookgate_${series} `))?.split(' ')[1]);
  }
  const WHO_CALLS = 'action_calls_total{plugin="probe",action="who",outcome="ok"}';
  const declared = { actions: ['who', 'slow', 'visit', 'tick'].map((name) => ({ name })) };

  beforeAll(async () => {
    const logger = pino({ level: 'silent' });
    gateway = await startReplica({ host: '127.0.0.1', port: 0, opsPort: 0, logger, env: process.env }, 2);
  });
  afterAll(async () => {
    rmSync(folder, { recursive: true, force: true });
    await gateway.close();
  });

  it('is not ready until both have a config, and then serves from both', async () => {
    expect((await ops('/readyz')).status).toBe(503);
    const early = call();

    const config = configOf();
    await gateway.load(config);

    expect((await ops('/readyz')).status).toBe(200);
    expect(await status()).toMatchObject({ ready: true, revision: config.revision, failures: [] });
    expect(await pids()).toHaveLength(2);
    expect(await pids()).toContain((await early).pid);
  });

  it('reports a version as enforced only when both enforce it', async () => {
    const { pid } = await call();
    const config = configOf({ config: { mark: 'new', slowIn: pid } });
    hold('loading');

    const loaded = gateway.load(config);
    await expect.poll(async () => (await four()).map(({ mark }) => mark)).toContain('new');
    const halfway = await status();
    release('loading');
    await loaded;

    expect(halfway).not.toHaveProperty('revision');
    expect(halfway).toMatchObject({
      ready: true,
      versions: [config.gateway.version, config.tenants[0]!.version],
    });
    expect(gateway.status().revision).toBe(config.revision);
    expect(gateway.status().versions).toContain(config.plugins[0]!.version);
  });

  it('counts a failure to load in either', async () => {
    for (const failsIn of await pids()) {
      const config = configOf({ config: { failsIn } });
      await gateway.load(config);

      const { version } = config.plugins[0]!;
      expect(gateway.status().failures).toMatchObject([{ version }]);
      expect(gateway.status().versions).not.toContain(version);
    }
  });

  it('has one cache, and merges decisions, shadows and the audit', async () => {
    const shadow = {
      builtin: 'deny_filter',
      hooks: ['tool_pre_invoke'],
      config: { words: ['x'] },
      shadow: true,
    };
    const config = configOf({ module: declared, objects: [aPlugin('next', shadow)] });
    await gateway.load(config);

    const visits = await four('visit');

    expect(new Set(visits.map(({ pid }) => pid)).size).toBe(2);
    expect(new Set(visits.map((each) => each.visits))).toEqual(new Set([1, 2, 3, 4]));
    const inspect = new InspectionClient(gateway.opsUrl, config.installation.key);
    expect(await inspect.decisions({ name: 'probe_visit' })).toHaveLength(4);
    expect(await inspect.decisions({ name: 'probe_visit', limit: 3 })).toHaveLength(3);
    await expect.poll(() => inspect.shadows()).toMatchObject([{ plugin: 'next', verdicts: { allowed: 4 } }]);
    const [report, ...others] = await inspect.permissions();
    expect(others).toEqual([]);
    expect(report!.audit.filter(({ action }) => action === 'write')).toHaveLength(4);
    await expect(inspect.chain({ tenant: 'nobody', name: 'x' })).rejects.toMatchObject({ status: 400 });
    await expect(new InspectionClient(gateway.opsUrl, 'wrong').shadows()).rejects.toMatchObject({
      status: 401,
    });
  });

  it('fires a job once for each of its times', async () => {
    const second = () => Math.floor(Date.now() / 1000);
    const start = second();
    hold('ticks');
    await gateway.load(
      configOf({ module: { schedules: [{ name: 'tick', action: 'tick', everySeconds: 1 }] } }),
    );

    await expect.poll(() => notedIn('ticks').length).toBeGreaterThan(1);

    expect(notedIn('ticks').length).toBeLessThanOrEqual(second() - start);
  });

  it("brings a legacy client's answer to the worker that holds its call", async () => {
    const { url } = await startServer('legacy', {
      tools: {
        ask: { run: async (_args, { ask }) => says((await ask({ it: elicit('Who?') })).it.content.answer) },
      },
    });
    await gateway.load(configOf({ gateway: { upstreams: [{ name: 'up', url }] } }));
    const onElicit = () => ({ action: 'accept', content: { answer: 'Ann' } });

    const { say } = await connectClient('legacy', `${gateway.url}/mcp`, {
      token: 'acme-key',
      onElicit,
      fetch: fetchAnew,
    });

    expect(await say('up_ask')).toBe('Ann');
    expect(await metric('upstream_up{upstream="up"}')).toBe(1);
  });

  it('serves HTTPS while the Gateway has tls', async () => {
    const { ca, cert, key } = await (await createAuthority()).server();
    const tls = { certFrom: fromSecret('public', 'cert'), keyFrom: fromSecret('public', 'key') };
    await gateway.load(configOf({ gateway: { tls }, objects: [aSecret('public', { cert, key })] }));
    const url = `${gateway.tlsUrl()}/robots.txt`;
    const ask = () =>
      new Promise((resolve, reject) => {
        get(url, { ca, agent: false }, (reply) => resolve(reply.resume().statusCode)).on('error', reject);
      });

    expect([await ask(), await ask()]).toEqual([200, 200]);
    await gateway.load(configOf());
    await expect(ask()).rejects.toThrow('ECONNREFUSED');
  });

  it('replaces a worker that dies, gives the new one no call before it has the config, and keeps the counts', async () => {
    await gateway.load(configOf({ module: declared, config: { mark: 'old' } }));
    const before = (await metric(WHO_CALLS)) || 0;
    const [doomed, survivor] = await pids();
    expect(await metric(WHO_CALLS)).toBe(before + 4);
    expect([await metric('workers'), await metric('ready')]).toEqual([2, 1]);
    hold('loading');

    // Stopped, it is still sent connections, which have to reach the other in the end.
    process.kill(doomed!, 'SIGSTOP');
    let answered = 0;
    const stranded = Promise.all([1, 2, 3, 4].map(() => call().finally(() => answered++)));
    await expect.poll(() => answered).toBe(2);
    process.kill(doomed!, 'SIGKILL');
    expect((await stranded).map(({ pid }) => pid)).toEqual(Array(4).fill(survivor));
    await expect.poll(() => notedIn('loading')).toHaveLength(1);

    expect(await pids()).toEqual([survivor]);
    expect((await ops('/readyz')).status).toBe(200);
    expect(await metric(WHO_CALLS)).toBe(before + 12);
    expect([await metric('workers'), await metric('worker_restarts_total')]).toEqual([1, 1]);

    // The config moves on while the new worker is still loading the old one.
    const loaded = gateway.load(configOf({ config: { mark: 'new', slowIn: 0 } }));
    await expect.poll(async () => (await call()).mark).toBe('new');
    release('loading');
    await loaded;
    const results = await four();
    expect(results.map(({ mark }) => mark)).toEqual(Array(4).fill('new'));
    expect(new Set(results.map(({ pid }) => pid)).size).toBe(2);
  });

  it('finishes the calls of both as it shuts down, even if the signal reaches them too', async () => {
    const workers = await pids();
    hold('calling');
    const calls = four('slow');
    await expect.poll(() => notedIn('calling')).toHaveLength(4);

    for (const pid of workers) process.kill(pid, 'SIGINT');
    const closed = gateway.close();
    expect((await ops('/readyz')).status).toBe(503);
    await expect(call()).rejects.toMatchObject({ cause: { code: 'ECONNREFUSED' } });
    release('calling');

    expect(await calls).toHaveLength(4);
    await closed;
    for (const pid of workers) expect(() => process.kill(pid, 0)).toThrow('ESRCH');
  });
});

describe('the number of workers', () => {
  const limiter = aPlugin('limit', { builtin: 'rate_limiter', config: { by_user: '5/s' } });

  it.each([
    [undefined, 1],
    [{ cpu: '500m' }, 1],
    [{ cpu: '2500m' }, 2],
    [{ cpu: 4 }, 4],
    [{ cpu: '4', memory: '512Mi' }, 2],
    [{ cpu: '4', memory: '256Mi' }, 1],
    [{ memory: '8Gi' }, 1],
    [{ cpu: 100 }, 16],
  ])('follows the limits %j', (limits, count) => {
    expect(workersOf({ resources: { limits } })).toBe(count);
    expect(workersOf({ resources: { limits }, workers: 3 })).toBe(3);
  });

  it("is given to a Gateway's pods", () => {
    const gateway = { kind: 'Gateway', name: 'main', namespace: 'default', uid: 'uid' } as const;
    const rendered = (limits: Record<string, number>) => {
      const spec = { auth: { anonymous: true as const }, resources: { limits } };
      const settings = { image: 'hookgate', namespace: 'default' };
      return JSON.stringify(gatewayPod({ gateway, spec, secrets: { values: {}, hashKey: 'key' }, settings }));
    };

    expect(rendered({ cpu: 2 })).toContain('"--workers","2"');
    expect(rendered({})).not.toContain('--workers');
  });

  it('draws a warning where each would count a rate limit alone', () => {
    const yaml = yamlOf(aGateway({ resources: { limits: { cpu: 3 } } }), limiter);

    expect(compileYaml(yaml).warnings).toEqual([expect.stringContaining('Each of 3 processes counts alone')]);
    expect(compileYaml(yaml, { localWorkers: 1 }).warnings).toEqual([]);
  });

  it('is set by --workers', async () => {
    const manifests = folderWith({ 'all.yaml': yamlOf(aGateway(), limiter) });
    const [running, refused] = await Promise.all([
      hookgateRun(['-f', manifests, '--workers', '2']),
      hookgate(['run', '-f', manifests, '--workers', '0']),
    ]);

    const { code, stderr } = await running.stop();

    expect(code).toBe(0);
    expect(stderr).toContain('Each of 2 processes counts alone');
    const loads = running.logs().filter(({ msg }) => msg === 'config loaded');
    expect(new Set(loads.map(({ worker }) => worker))).toEqual(new Set([1, 2]));
    expect(refused).toMatchObject({ code: 2, stderr: expect.stringContaining('1 to 64') });
  });
});
