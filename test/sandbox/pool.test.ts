import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { HostCall } from '../../src/plugins/runner/protocol.ts';
import type { ModuleRunner } from '../../src/plugins/runner/runner.ts';
import { Admission, type Slot } from '../../src/plugins/sandbox/admission.ts';
import type { PoolSettings } from '../../src/plugins/sandbox/pool.ts';
import { Sandboxes } from '../../src/plugins/sandbox/sandboxes.ts';
import { EVALUATOR, noHost, PATIENT_MS, planOf, sandboxPids } from './fixtures.ts';

function aPool(settings: PoolSettings) {
  const sandboxes = new Sandboxes();
  sandboxes.configure(settings);
  onTestFinished(() => sandboxes.close());
  return sandboxes;
}

function run(runner: ModuleRunner, tenant: string, action: string, host = noHost) {
  return runner.run(tenant, { type: 'action', action, payload: {} }, host, PATIENT_MS);
}

/** Plugins that can call each other. */
function linked(sandboxes: Sandboxes, sources: Record<string, string>) {
  const call = (tenant: string, plugin: string, action: string) => {
    const runner = runners.get(plugin) as ModuleRunner;
    return run(runner, tenant, action, hostOf(tenant));
  };
  const hostOf =
    (tenant: string): HostCall =>
    (_operation, input) => {
      const { plugin, action } = input as { plugin: string; action: string };
      return call(tenant, plugin, action).catch(({ code, message }) => ({ error: { code, message } }));
    };
  const runners = new Map(
    Object.entries(sources).map(([name, source]) => [
      name,
      sandboxes.runner(planOf(source, { name, host: hostOf('acme') })),
    ]),
  );
  return call;
}

describe('the sandboxes of a replica', () => {
  it('serve more tenants than there are processes, and pass nothing from one to the next', async () => {
    const runner = aPool({ max: 2 }).runner(planOf(EVALUATOR));
    const tenants = Array.from({ length: 12 }, (_, index) => `tenant-${index}`);
    const code = 'Object.prototype.owner ??= context.tenant; return {}.owner';

    const replies = await Promise.all(tenants.map((tenant) => run(runner, tenant, code)));

    expect(replies).toEqual(tenants.map((value) => ({ value })));
    expect(sandboxPids()).toHaveLength(2);
  });

  it('let a module finish when it is evicted, idle or stopped, and leave no process', async () => {
    const finished: unknown[] = [];
    const host: HostCall = async (_operation, input) => (finished.push(input), {});
    const sandboxes = aPool({ max: 1, idleSeconds: 0.1 });
    const source = `${EVALUATOR} export const onStop = ({ cache, tenant }) => cache.delete(tenant);`;
    const runner = sandboxes.runner(planOf(source, { host }));

    await Promise.all([run(runner, 'evicted', ''), run(runner, 'idle', '')]);
    await expect.poll(() => finished).toHaveLength(2);
    await run(runner, 'stopped', '');
    await runner.stop();

    expect(finished).toEqual([{ key: 'evicted' }, { key: 'idle' }, { key: 'stopped' }]);
    expect(sandboxPids()).toEqual([]);
    await expect(run(runner, 'late', '')).rejects.toMatchObject({ code: 'unavailable' });
  });

  it('stop trying to start a module that keeps failing to', async () => {
    const runner = aPool({}).runner({ ...planOf(EVALUATOR), start: () => Promise.reject(new Error('No.')) });

    for (let attempt = 0; attempt < 5; attempt++)
      await expect(run(runner, 'acme', '')).rejects.toThrow('No.');

    await expect(run(runner, 'acme', '')).rejects.toThrow('failed 5 times');
  });

  it('finish calls that go from plugin to plugin and back, with room for only one', async () => {
    const relay = `export const handle = (route, _, { call, tenant }) =>
      route === '' ? tenant : call(route[0], route.slice(1));`;
    const call = linked(aPool({ max: 1 }), { a: relay, b: relay, c: relay });

    const replies = await Promise.all([
      call('acme', 'a', 'bca'),
      call('acme', 'b', 'ab'),
      call('globex', 'c', 'ba'),
    ]);

    expect(replies).toEqual([{ value: 'acme' }, { value: 'acme' }, { value: 'globex' }]);
  });

  it('refuse a call that two starting plugins would wait for for ever', async () => {
    const calling = (other: string) => `let outcome;
      export const onLoad = async ({ call }) => { outcome = await call('${other}', 'x').catch((error) => error.message) };
      export const handle = () => outcome;`;
    const call = linked(aPool({}), { a: calling('b'), b: calling('a') });

    const replies = await Promise.all([call('acme', 'a', 'x'), call('acme', 'b', 'x')]);

    expect(replies).toEqual(Array(2).fill({ value: expect.stringContaining('still starting') }));
  });
});

describe('taking turns', () => {
  function turns(max: number) {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const admission = new Admission<Slot>(max);
    const slots = new Map<string, Slot>();
    const admitted: string[] = [];
    const refused: string[] = [];

    /** Names are tenant/plugin. */
    async function enter(...names: string[]) {
      for (const name of names) {
        const [tenant, plugin = ''] = name.split('/');
        const slot = slots.get(name) ?? { tenant, plugin, calls: 0 };
        slots.set(name, slot);
        admission
          .enter(tenant, 0, () => slot)
          .then(
            () => admitted.push(name),
            (error) => refused.push(`${name}: ${error.message}`),
          );
      }
      await vi.advanceTimersByTimeAsync(0);
    }
    async function leave(name: string) {
      admission.leave(slots.get(name) as Slot);
      await vi.advanceTimersByTimeAsync(0);
    }
    return { enter, leave, admitted, refused };
  }

  it('leaves half to the other tenants', async () => {
    const { enter, admitted } = turns(4);

    await enter('acme/a', 'acme/b', 'acme/c', 'globex/c');

    expect(admitted).toEqual(['acme/a', 'acme/b', 'globex/c']);
  });

  it('leaves a quarter to the other plugins', async () => {
    const { enter, admitted } = turns(4);

    await enter('one/a', 'two/a', 'three/a', 'four/a', 'four/b');

    expect(admitted).toEqual(['one/a', 'two/a', 'three/a', 'four/b']);
  });

  it('serves the tenant who holds least first', async () => {
    const { enter, leave, admitted } = turns(3);
    await enter('acme/a', 'globex/a', 'globex/b', 'acme/b', 'initech/b');

    await leave('globex/b');

    expect(admitted.slice(3)).toEqual(['initech/b']);
  });

  it('does not let a sandbox in steady use keep its place while others wait', async () => {
    const { enter, leave, admitted } = turns(1);
    await enter('acme/a', 'globex/a', 'acme/a');

    await leave('acme/a');

    expect(admitted).toEqual(['acme/a', 'globex/a']);
  });

  it("refuses one tenant's flood at once, and any call after a wait, with the remedy", async () => {
    const { enter, refused } = turns(1);

    await enter('acme/a', ...Array(513).fill('acme/b'), 'globex/a');
    expect(refused).toEqual([expect.stringMatching(/^acme.*modules\.sandboxes\.max/)]);

    await vi.advanceTimersByTimeAsync(10_000);
    expect(refused.at(-1)).toMatch(/^globex.*No sandbox is free/);
  });
});
