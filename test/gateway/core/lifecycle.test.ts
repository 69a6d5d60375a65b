import { Agent } from 'node:http';
import { describe, expect, it } from 'vitest';
import { replicaStatus } from '../../../src/api/replica-status.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { configFromYaml } from '../../support/manifests.ts';
import { mcpCaller, rawRequest } from './client.ts';
import { as, keyOf, manifests, plugin, secret, tenant } from './manifests.ts';
import { serve, startUpstream } from './servers.ts';

const pii = plugin('pii', { builtin: 'pii_filter', mode: 'transform', hooks: ['tool_post_invoke'] });
const MAIL = { text: 'write to jo@example.com' };

/** It compiles, but a replica cannot connect with it. */
const brokenRedis = { redis: { urlFrom: { secretKeyRef: { name: 'redis', key: 'key' } } } };
const redisSecret = secret('redis', 'not a URL');

async function probes({ opsUrl }: { opsUrl: string }) {
  return [(await fetch(`${opsUrl}/healthz`)).status, (await fetch(`${opsUrl}/readyz`)).status];
}

describe('a replica', () => {
  it('is alive, not ready and serves no call until it has a config', async () => {
    const gateway = await startTestGateway(undefined);
    expect([await probes(gateway), await mcpCaller(gateway).status()]).toEqual([[200, 503], 503]);

    await gateway.reload(manifests());

    expect([await probes(gateway), await mcpCaller(gateway).status()]).toEqual([[200, 200], 200]);
  });

  it('reports the versions that it enforces, and a config that it could not read', async () => {
    const config = configFromYaml(manifests({}, pii, tenant('acme')));
    const gateway = await startTestGateway(undefined);
    await gateway.load(config);
    gateway.reportConfigError('The format is too new.');

    const status = replicaStatus.parse(await (await fetch(`${gateway.opsUrl}/status`)).json());

    expect(status).toMatchObject({
      ready: true,
      revision: config.revision,
      configError: 'The format is too new.',
    });
    const entries = [config.gateway, ...config.plugins, ...config.tenants];
    expect(status.versions.toSorted()).toEqual(entries.map(({ version }) => version).toSorted());
  });

  it('stays ready, but serves no call, while a required plugin is missing', async () => {
    const gateway = await startTestGateway(manifests({ requiredPlugins: ['pii'] }, pii));
    const config = configFromYaml(manifests({ requiredPlugins: ['pii'] }, pii));
    const stream = await mcpCaller(gateway).listen();

    await gateway.load({ ...config, plugins: [] });

    const { status, error } = await mcpCaller(gateway).send('tools/list');
    expect([status, error.message]).toEqual([503, expect.stringContaining(': pii.')]);
    expect(await probes(gateway)).toEqual([200, 200]);
    await stream.ended;
    await gateway.load(config);
    expect(await mcpCaller(gateway).status()).toBe(200);
  });
});

describe('a reload', () => {
  it('leaves a call in flight with the guardrails and the upstream that it began with', async () => {
    const { upstreams, calls, release } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams }, pii));
    const slow = mcpCaller(gateway).call('up_wait', MAIL);
    await expect.poll(() => calls).toEqual(['wait']);

    await gateway.reload(manifests({ upstreams }));
    expect((await mcpCaller(gateway).call('up_read', MAIL)).body).toContain('jo@example.com');
    await gateway.reload(manifests());
    release();

    expect((await slow).result.content[0].text).toMatch(/^write to (?!jo@)/);
  });

  it('takes overlapping loads in order', async () => {
    const { upstreams } = await startUpstream();
    const gateway = await startTestGateway(undefined);
    const [slower, last] = [configFromYaml(manifests({ upstreams })), configFromYaml(manifests())];

    await Promise.all([gateway.load(slower), gateway.load(last)]);

    expect(gateway.status()).toMatchObject({ revision: last.revision, upstreams: [] });
  });

  it('takes access away, and gives none, while it still waits for a new upstream', async () => {
    const { upstreams } = await startUpstream();
    const [asked, mayAnswer] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
    const url = await serve((_request, response) => {
      asked.resolve();
      void mayAnswer.promise.then(() => response.writeHead(503).end());
    });
    const silent = { name: 'silent', url };
    const acme = (more = {}) => tenant('acme', { apiKeys: [keyOf('ann')], ...more });
    const before = { upstreams, auth: { anonymous: true, apiKeys: [keyOf('ci'), keyOf('eve')] } };
    const gateway = await startTestGateway(
      manifests(before, acme(), tenant('globex', { apiKeys: [keyOf('bob')] })),
    );
    const { revision } = gateway.status();
    const stream = await mcpCaller(gateway, as('eve')).listen();

    // The revocation comes behind a load that is already waiting.
    void gateway.reload(manifests({ ...before, upstreams: [...upstreams, silent] }, acme()));
    await asked.promise;
    const auth = { apiKeys: [keyOf('ci'), keyOf('root')], rules: [{ effect: 'allow', tools: ['up_read'] }] };
    const loaded = gateway.reload(
      manifests({ upstreams: [...upstreams, silent], auth }, acme({ suspended: true })),
    );
    await stream.ended;

    const callers = [as('eve'), as('bob'), as('root'), {}, as('ann')];
    const statuses = await Promise.all(callers.map((headers) => mcpCaller(gateway, headers).status()));
    expect(statuses).toEqual([401, 401, 401, 401, 403]);
    expect(await mcpCaller(gateway, as('ci')).tools()).toEqual(['up_read']);
    expect(gateway.status().revision).toBe(revision);
    mayAnswer.resolve();
    await loaded;
    expect(await mcpCaller(gateway, as('root')).status()).toBe(200);
  });

  it("keeps the Gateway's last version when its new one fails, with others' changes and less access", async () => {
    const { upstreams } = await startUpstream();
    const good = configFromYaml(
      manifests({ upstreams, auth: { anonymous: true, apiKeys: [keyOf('ci'), keyOf('eve')] } }),
    );
    const rules = [{ effect: 'allow', tools: ['up_read'] }];
    const edit = { ...brokenRedis, auth: { apiKeys: [keyOf('ci'), keyOf('root')], rules } };
    const bad = configFromYaml(
      manifests(edit, redisSecret, pii, tenant('acme', { apiKeys: [keyOf('ann')] })),
    );
    const gateway = await startTestGateway(undefined);

    await gateway.load(good);
    await gateway.load(bad);

    const { versions, failures } = gateway.status();
    expect(failures).toEqual([{ version: bad.gateway.version, message: expect.stringContaining('redis') }]);
    expect(versions).toContain(good.gateway.version);
    expect(versions).not.toContain(bad.gateway.version);
    expect((await mcpCaller(gateway, as('ann')).call('up_read', MAIL)).result.content[0].text).not.toContain(
      'jo@',
    );
    expect(await mcpCaller(gateway, as('ci')).tools()).toEqual(['up_read']);
    for (const headers of [as('eve'), as('root'), {}])
      expect(await mcpCaller(gateway, headers).status()).toBe(401);

    await gateway.load(good);
    expect([gateway.status().failures, await mcpCaller(gateway, as('eve')).status()]).toEqual([[], 200]);
  });

  it('leaves a replica not ready when its first Gateway fails', async () => {
    const gateway = await startTestGateway(manifests(brokenRedis, redisSecret));

    expect(gateway.status()).toMatchObject({ ready: false, versions: [], failures: [{}] });
    expect(await mcpCaller(gateway).status()).toBe(503);
  });
});

describe('shutting down', () => {
  it('ends long-lived streams, and lets calls in flight finish', async () => {
    const { upstreams, calls, release } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams }), { drainTimeoutMs: 600_000 });
    const stream = await mcpCaller(gateway).listen();
    const slow = mcpCaller(gateway).call('up_wait');
    await expect.poll(() => calls).toEqual(['wait']);

    const closed = gateway.close();

    await stream.ended;
    expect(await probes(gateway)).toEqual([200, 503]);
    release();
    expect((await slow).result.content).toEqual([{ type: 'text', text: 'wait' }]);
    await closed;
    await expect(fetch(gateway.url)).rejects.toThrow('fetch failed');
  });

  it('serves one more request on a connection that was idle, and asks to close it', async () => {
    const gateway = await startTestGateway(manifests(), { lingerMs: 600_000 });
    const agent = new Agent({ keepAlive: true });
    await rawRequest(`${gateway.url}/robots.txt`, { agent });

    const closed = gateway.close();

    const reply = await rawRequest(`${gateway.url}/robots.txt`, { agent });
    expect(reply).toMatchObject({ status: 200, headers: { connection: 'close' } });
    await closed;
  });

  it('gives up on a call that never ends', async () => {
    const { upstreams, calls } = await startUpstream();
    const gateway = await startTestGateway(manifests({ upstreams }), { drainTimeoutMs: 10 });
    const stuck = mcpCaller(gateway)
      .call('up_wait')
      .catch(() => 'cut');
    await expect.poll(() => calls).toEqual(['wait']);

    await gateway.close();

    expect(await stuck).toBe('cut');
  });
});
