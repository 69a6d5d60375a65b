import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runGateway, type MiddlewareFactory } from '../../src/index.ts';
import { startCollector } from '../gateway/core/servers.ts';
import { folderWith } from '../support/cli.ts';
import {
  aConfigMap,
  aModule,
  clientOf,
  ECHO,
  FORWARDER,
  sceneYaml,
  startModules,
  startRollout,
} from '../support/modules.ts';
import { aPlugin } from '../support/objects.ts';

it('traces a call between modules inside the call that made it', async () => {
  const { endpoint, spans } = await startCollector();
  const gateway = await startModules({
    gateway: { tracing: { endpoint, protocol: 'http/json' } },
    objects: [
      ...aModule('relay', FORWARDER, { permissions: ['plugin:echo:run'] }),
      ...aModule('echo', ECHO, { allowedCallers: ['relay'] }),
    ],
  });
  await gateway.call('acme', 'relay/pass', { plugin: 'echo', action: 'run' });
  await gateway.close();

  const [, outer, attempt] = spans();
  expect(spans()).toMatchObject([
    { name: 'echo.run', parentSpanId: outer?.spanId },
    { name: 'relay.pass', parentSpanId: attempt?.spanId },
    { name: 'upstream module:relay' },
    { name: 'tool relay_pass' },
  ]);
});

it('refuses the call whose sandboxed guardrail runs out of memory, and checks the next with a new one', async () => {
  const guard = `export default {
    handlers: { tool_pre_invoke({ args }) { new Uint8Array(args.megabytes * 2 ** 20); } },
  };`;
  const limited = { executionMode: 'sandboxed', resources: { maxMemoryMb: 32 } };
  const gateway = await startModules({
    objects: [...aModule('guard', guard, limited, { hooks: ['tool_pre_invoke'] }), ...aModule('echo', ECHO)],
  });

  const refused = await gateway.post('acme', 'echo/run', { megabytes: 40 });
  expect(refused.status).toBeGreaterThanOrEqual(500);
  expect(refused.text).toContain('PLUGIN_UNAVAILABLE');
  expect(await gateway.call('acme', 'echo/run', { megabytes: 10 })).toEqual({ status: 'ok', megabytes: 10 });
  const { plugins } = (await gateway.request('admin', '/admin/modules')).body;
  expect(plugins).toContainEqual(expect.objectContaining({ name: 'guard', restarts: 1 }));
});

it('takes up a save in the folder of a module', async () => {
  const answering = (word: string) => `export default { handle: () => '${word}' };`;
  const objects = [aPlugin('word', { module: { folder: '.', executionMode: 'trusted' } })];
  const folder = folderWith({ 'all.yaml': sceneYaml({ objects }), 'main.ts': answering('old') });
  const gateway = await runGateway({ manifests: [folder], stateFolder: folderWith() });
  onTestFinished(() => gateway.close());
  const word = async () => (await gateway.call('word', 'say')).result;
  expect(await word()).toBe('old');

  writeFileSync(join(folder, 'main.ts'), answering('newer'));
  await expect.poll(word).toBe('newer');
});

describe('custom middleware', () => {
  const MARK = `import { defineMiddleware } from 'hookgate/sdk';
    export default defineMiddleware(({ mark }) => {
      if (mark === undefined) throw new Error('It needs a mark.');
      return (call, next) => {
        if (call.payload.explode) throw new Error('quoting ' + call.payload.explode);
        return next({ ...call, payload: { marks: [...(call.payload.marks ?? []), mark] } });
      };
    });`;
  const marking = (marks: Record<string, string | undefined>, ...objects: object[]) => ({
    objects: [aConfigMap('mark', { 'main.ts': MARK }), ...aModule('echo', ECHO), ...objects],
    gateway: {
      modules: {
        trusted: ['echo', 'added'],
        middleware: Object.entries(marks).map(([name, mark]) => ({
          name,
          configMapRef: { name: 'mark' },
          config: { mark },
        })),
      },
    },
  });

  it("runs after the built-in steps in the Gateway's order, and fails the call if it throws", async () => {
    const gateway = await startModules(marking({ z: 'one', a: 'two' }));

    expect((await gateway.call('acme', 'echo/run')).marks).toEqual(['one', 'two']);
    const { middleware } = (await gateway.request('admin', '/admin/modules')).body;
    expect(middleware).toEqual(['caller-check', 'tracing', 'rate-limit', 'permissions', 'retry', 'z', 'a']);
    const failed = await gateway.post('acme', 'echo/run', { explode: '4111' });
    expect([failed.status, failed.body.result.code]).toEqual([502, 'all_retries_failed']);
    expect(failed.text + JSON.stringify(gateway.logs)).not.toContain('quoting');
  });

  it('is never left out: the last good steps stay, and other changes flow', async () => {
    const gateway = await startModules(marking({ first: 'one' }));
    await gateway.change(marking({ first: 'changed', second: undefined }, ...aModule('added', ECHO)));

    expect(gateway.status().failures).toMatchObject([
      { message: 'Middleware second cannot be built. It needs a mark.' },
    ]);
    expect((await gateway.call('acme', 'added/run')).marks).toEqual(['one']);
  });

  it('stalls the Gateway on the code that it had, when only its ConfigMap breaks', async () => {
    const gateway = await startRollout();
    await gateway.apply(marking({ first: 'one' }));
    const edited = marking({ first: 'one' }, ...aModule('added', ECHO));
    edited.objects[0] = aConfigMap('mark', { 'main.ts': 'export default 7;' });

    expect(await gateway.apply(edited)).toEqual([
      expect.stringMatching(/Gateway main: .*Middleware first cannot be built. Export a function/),
    ]);
    expect(gateway.status().failures).toEqual([]);
    expect((await gateway.call('acme', 'added/run')).marks).toEqual(['one']);
  });

  it('keeps a gateway with no last good steps from serving, and cannot replace a built-in one', async () => {
    const gateway = await startModules(marking({ permissions: 'mine' }));
    expect(gateway.status()).toMatchObject({
      ready: false,
      failures: [{ message: expect.stringContaining('Rename yours') }],
    });
    expect((await gateway.post('acme', 'echo/run')).status).toBe(503);
  });

  describe('from the library', () => {
    function start(factory: MiddlewareFactory) {
      const folder = folderWith({ 'all.yaml': sceneYaml(marking({ spec: 'one' })) });
      return runGateway({
        manifests: [join(folder, 'all.yaml')],
        middleware: [{ name: 'mine', factory, config: { seen: 'by me' } }],
        stateFolder: join(folder, 'state'),
        logger: pino({ level: 'silent' }),
      });
    }

    it('runs last, for calls over HTTP and in process', async () => {
      const gateway = await start((config) => async ({ tenant, payload, ...rest }, next) => ({
        ...(await next({ tenant, payload, ...rest })),
        mine: [config.seen, tenant, payload.marks].join(),
      }));
      onTestFinished(() => gateway.close());

      expect((await clientOf(gateway.url).call('acme', 'echo/run')).mine).toBe('by me,acme,one');
      expect((await gateway.call('echo', 'run', {}, { tenant: 'globex' })).mine).toBe('by me,globex,one');
      expect((await gateway.call('echo', 'run', {}, { tenant: 'absent' })).code).toBe('no_tenant');
    });

    it('keeps the gateway from starting if it cannot be built', async () => {
      await expect(start(() => Promise.reject(new Error('No licence.')))).rejects.toThrow(
        'Middleware mine cannot be built. No licence.',
      );
    });
  });
});
