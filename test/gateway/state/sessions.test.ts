import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SessionStore } from '../../../src/gateway/inbound/mcp/session-store.ts';
import { EmbeddedStore } from '../../../src/gateway/state/embedded-store.ts';
import { SharedState } from '../../../src/gateway/state/shared-state.ts';
import { startReplica } from '../../../src/gateway/workers/start.ts';
import { API_KEYS, bearer, KEYS, openSession } from '../../mcp/support.ts';
import { startTestGateway } from '../../support/gateway.ts';
import { configFromYaml } from '../../support/manifests.ts';
import { fromSecret, manifests, secret } from '../../support/mcp/manifests.ts';
import { hasRedis, startRedis } from '../../support/redis.ts';
import { end, ping, pingEachWorker } from './support.ts';

function newFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

function yamlWith(redisUrl?: string) {
  const redis = redisUrl && { urlFrom: fromSecret('redis', 'url') };
  return manifests({ redis }, secret('redis', { url: redisUrl ?? 'none' }));
}

async function startRedisForTest() {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  return redis;
}

async function startTwoWorkers(yaml: string, stateFolder?: string) {
  const pids: number[] = [];
  const logger = pino(
    { level: 'info', base: undefined },
    { write: (line) => pids.push(...[JSON.parse(line).pid ?? []].flat()) },
  );
  const listening = { host: '127.0.0.1', port: 0, opsPort: 0, lingerMs: 0 };
  const gateway = await startReplica({ ...listening, logger, env: process.env, stateFolder }, 2);
  onTestFinished(() => gateway.close());
  await gateway.load(configFromYaml(yaml));
  return { gateway, url: gateway.url, pids };
}

describe('a session that was deleted', () => {
  it('is unknown to a worker that never saw a session, to new workers, and after a restart', async () => {
    const folder = newFolder();
    const { gateway, url, pids } = await startTwoWorkers(yamlWith(), folder);
    const [session, other] = [await openSession(`${url}/mcp`), await openSession(`${url}/mcp`)];

    expect(await end(url, session)).toBe(204);
    expect(await pingEachWorker(url, session)).toEqual([404]);

    for (const pid of pids.splice(0)) process.kill(pid, 'SIGKILL');
    await expect.poll(() => pids).toHaveLength(2);
    expect(await pingEachWorker(url, session)).toEqual([404]);

    await gateway.close();
    const restarted = await startTestGateway(yamlWith(), { stateFolder: folder });
    expect(await ping(restarted.url, session)).toBe(404);
    expect(await ping(restarted.url, other)).toBe(200);
  });

  it.skipIf(!hasRedis())(
    'while Redis was away is unknown to every worker, and later to every replica',
    async () => {
      const redis = await startRedisForTest();
      const { url } = await startTwoWorkers(yamlWith(redis.url));
      const replica = await startTestGateway(yamlWith(redis.url));
      const session = await openSession(`${url}/mcp`);
      expect([...(await pingEachWorker(url, session)), await ping(replica.url, session)]).toEqual([200, 200]);

      await redis.kill();
      expect(await end(url, session)).toBe(204);
      expect(await pingEachWorker(url, session)).toEqual([404]);

      await redis.restart();
      await expect.poll(() => ping(replica.url, session), { timeout: 15_000 }).toBe(404);
    },
  );

  it.skipIf(!hasRedis()).each(['session', 'session-v1'])(
    'is known to be so from its %s key alone',
    async (kept) => {
      const redis = await startRedisForTest();
      const { url } = await startTestGateway(yamlWith(redis.url));
      const session = await openSession(`${url}/mcp`);
      await end(url, session);

      const others = (await redis.client.keys('*')).filter((key) => !key.startsWith(`hookgate:mcp:${kept}:`));
      expect(await redis.client.del(others)).toBe(1);

      expect(await ping((await startTestGateway(yamlWith(redis.url))).url, session)).toBe(404);
    },
  );

  it('is still ended when it has been pushed out of the cache', async () => {
    const embedded = new EmbeddedStore(undefined, pino({ enabled: false }));
    onTestFinished(() => embedded.close());
    const sharedState = new SharedState('key', embedded);
    const sessions = SessionStore.of(sharedState);
    await sessions.write('ended', { type: 'end' });
    expect(sessions.read('ended')).toMatchObject({ hasEnded: true });

    for (let count = 0; count < 50_000; count++) {
      await sharedState.bus.tellLocally('session-changes', {
        sessionKey: `${count}`,
        change: { type: 'end' },
      });
    }

    const read = sessions.read('ended');
    expect(read).toBeInstanceOf(Promise);
    expect(await read).toMatchObject({ hasEnded: true });
  });

  it('is reported as not stored if the file is damaged, and the log has the remedy', async () => {
    const stateFolder = newFolder();
    writeFileSync(join(stateFolder, 'state.db'), 'not a database'.repeat(100));
    const { url, logs } = await startTestGateway(yamlWith(), { stateFolder });
    const session = await openSession(`${url}/mcp`);

    expect([await ping(url, session), await end(url, session), await ping(url, session)]).toEqual([
      200, 503, 404,
    ]);
    expect(logs).toContainEqual(
      expect.objectContaining({ msg: expect.stringContaining('Restore or delete it') }),
    );
  });
});

it("a session's log level and subscriptions reach a process that starts later, and are then read with no promise", async () => {
  const embedded = new EmbeddedStore(undefined, pino({ enabled: false }));
  onTestFinished(() => embedded.close());
  const [first, later] = [1, 2].map(() => SessionStore.of(new SharedState('key', embedded)));
  const watchOf = (uri: string) => ({ uri, upstreamUri: uri, upstream: 'up' });
  await Promise.all(
    ['a', 'b', 'c'].map((uri) => first!.write('it', { type: 'watch', uri, watch: watchOf(uri) })),
  );
  await first!.write('it', { type: 'watch', uri: 'b' });
  await first!.write('it', { type: 'logLevel', logLevel: 'error' });

  const state = await later!.read('it');

  expect([state.logLevel, ...[...state.watches.keys()].toSorted()]).toEqual(['error', 'a', 'c']);
  expect(later!.read('it')).toBe(state);
});

it('a session id that is in use works for no other caller, under no other key, and not past its time', async () => {
  const yaml = manifests({ auth: { apiKeys: API_KEYS } }, KEYS);
  const gateway = await startTestGateway(yaml);
  const { url } = gateway;
  const session = await openSession(`${url}/mcp`, {}, 'ann');
  expect(await ping(url, session)).toBe(200);

  expect(await ping(url, { ...session, ...bearer('bob') })).toBe(404);
  expect(await ping(url, session)).toBe(200);

  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 31 * 24 * 3_600_000 });
  onTestFinished(() => void vi.useRealTimers());
  expect(await ping(url, session)).toBe(404);
  vi.useRealTimers();

  expect(await ping(url, session)).toBe(200);
  await gateway.load(configFromYaml(yaml, { installation: { key: 'another'.repeat(8) } }));
  expect(await ping(url, session)).toBe(404);
});
