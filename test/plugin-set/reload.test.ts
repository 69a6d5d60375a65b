import { beforeEach, describe, expect, it, vi } from 'vitest';
import type { PluginEntry } from '../../src/api/config.ts';
import type { JsonObject } from '../../src/util/json.ts';
import { replicaStatus } from '../../src/api/replica-status.ts';
import type { ExternalOptions } from '../../src/plugins/external/options.ts';
import { anEntry, aTenant, load, verdict } from './support.ts';

const events = vi.hoisted((): string[] => []);

// A built-in that shows its life: it blocks with its label and the number of calls that it has seen.
vi.mock('../../src/plugins/builtins/list.ts', async () => {
  const { z } = await import('zod');
  const counter = {
    name: 'counter',
    kinds: [],
    hooks: ['tool_pre_invoke'],
    config: z.strictObject({ label: z.enum(['a', 'b', 'c']) }),
    create({ label }: { label: string }) {
      let calls = 0;
      events.push(`start ${label}`);
      const block = () => ({ continueProcessing: false, violation: { code: `${label}${++calls}` } });
      return { handlers: { tool_pre_invoke: block }, shutdown: () => void events.push(`stop ${label}`) };
    },
  };
  return { counter };
});

// A connection that is up at once. Only the first is told the server's entry.
vi.mock('../../src/plugins/external/connect.ts', () => ({
  async connectExternal({ clientIdentity, pool }: ExternalOptions) {
    const entry = events.length === 0 ? { hooks: ['prompt_pre_fetch'] } : undefined;
    events.push(`connect ${clientIdentity?.cert} ${pool?.maxConnections}`);
    return { handlers: {}, remoteState: () => ({ state: 'ok', entry }), firstContact: Promise.resolve() };
  },
}));

const counter = (config: JsonObject, fields?: Partial<PluginEntry>) =>
  anEntry('guard', { type: 'builtin', builtin: 'counter', config, configFrom: [] }, fields);
const good = counter({ label: 'a' });
const bad = counter({ label: 'z' });
const withLabel = (tenant: string, label: string) =>
  aTenant(tenant, { plugin: 'guard', placement: {}, config: { label } });

beforeEach(() => void events.splice(0));

describe('a reload', () => {
  it('keeps the state of a plugin that only moved', async () => {
    const first = await load({ plugins: [good] });
    await verdict(first);

    const second = await load({ plugins: [counter({ label: 'a' }, { placement: { priority: 1 } })] }, first);
    await first.retire();

    expect(await verdict(second)).toBe('a2');
    expect(events).toEqual(['start a']);
  });

  it('stops a replaced plugin only when the calls that use it have ended', async () => {
    const first = await load({ plugins: [good] });
    const release = first.chain.holds.take();

    const second = await load({ plugins: [counter({ label: 'b' })] }, first);
    const retired = first.retire();
    await new Promise(setImmediate);

    expect([await verdict(first), await verdict(second)]).toEqual(['a1', 'b1']);
    expect(events).toEqual(['start a', 'start b']);
    release();
    await retired;
    expect(events).toEqual(['start a', 'start b', 'stop a']);
  });

  it("connects a workload anew only for a new certificate or pool, and remembers its server's entry", async () => {
    const external = { pluginName: 'guard', mcp: { url: 'https://guard.test/mcp' } };
    const plugins = [anEntry('guard', { type: 'external', external, presentsGatewayIdentity: true })];
    const withCert = (cert: string) => ({
      plugins,
      installation: { key: 'key', clientIdentity: { cert, key: 'key', ca: 'ca' } },
    });

    const same = await load(withCert('old'), await load(withCert('old')));
    const renewed = await load(withCert('new'), same);
    await load({ ...withCert('new'), pipeline: { maxConnections: 3 } }, renewed);

    expect(events).toEqual(['connect old 200', 'connect new 200', 'connect new 3']);
    expect(await verdict(renewed)).toBe('allowed');
  });

  it('rebuilds a plugin whose Secret changed, and does not quote a bad value', async () => {
    const configFrom = [{ key: 'label', secretKeyRef: { name: 's', key: 'k' } }];
    const from = (value: string) =>
      anEntry(
        'guard',
        { type: 'builtin', builtin: 'counter', config: {}, configFrom },
        { secret: { values: { 's/k': value }, apiKeys: [] } },
      );

    const second = await load({ plugins: [from('b')] }, await load({ plugins: [from('a')] }));
    const third = await load({ plugins: [from('hunter2')] }, second);

    expect(await verdict(second)).toBe('b1');
    expect(third.status().failures[0]?.message).toMatch(/^config.label: "\[secret\]" is not valid/);
  });
});

describe('an entry that fails to build', () => {
  const failures = [{ version: bad.version, message: expect.stringContaining('config.label') }];

  it('leaves its running version in force, through later revisions too', async () => {
    const first = await load({ plugins: [good] });
    const second = await load({ plugins: [bad] }, first);
    await first.retire();
    const third = await load({ plugins: [bad] }, second);
    await second.retire();

    expect(await verdict(third)).toBe('a1');
    expect(third.status()).toMatchObject({ versions: [good.version], failures });
    expect(await verdict(await load({ plugins: [good] }, third))).toBe('a2');
    expect(events).toEqual(['start a']);
  });

  it('is left out if it is new, and is then missing if it is required', async () => {
    const set = await load({ plugins: [bad], requiredPlugins: ['guard'] }, await load({}));

    expect(await verdict(set)).toBe('allowed');
    expect(set.status()).toEqual({ versions: [], failures, missingRequiredPlugins: ['guard'], plugins: [] });
  });

  it('lets onError decide at the first load, and until it is mended', async () => {
    const first = await load({ plugins: [bad] });
    const lax = await load({ plugins: [counter({ label: 'z' }, { placement: { onError: 'ignore' } })] });

    expect(await verdict(first)).toBe('PLUGIN_UNAVAILABLE');
    expect(await verdict(await load({ plugins: [bad] }, first))).toBe('PLUGIN_UNAVAILABLE');
    expect(await verdict(lax)).toBe('allowed');
    expect(first.status()).toMatchObject({ versions: [], failures, plugins: [{ state: 'unreachable' }] });
  });

  it('is not replaced by its earlier version once it is unavailable', async () => {
    const gone = anEntry('guard', { type: 'unavailable', reason: 'Its Secret was deleted.' });

    const set = await load({ plugins: [gone] }, await load({ plugins: [good] }));

    expect(await verdict(set)).toBe('PLUGIN_UNAVAILABLE');
    expect(set.status().failures).toEqual([{ version: gone.version, message: 'Its Secret was deleted.' }]);
  });

  it('stops all calls with failOnPluginError', async () => {
    const set = await load({ plugins: [bad], pipeline: { failOnPluginError: true } }, await load({}));

    expect(set.missingRequiredPlugins).toEqual(['guard']);
  });

  it('shows as disabled once onError: disable has switched it off', async () => {
    const set = await load({ plugins: [counter({ label: 'z' }, { placement: { onError: 'disable' } })] });

    await verdict(set);

    expect(set.status().plugins).toMatchObject([{ state: 'disabled' }]);
  });
});

describe('a plugin that takes no calls', () => {
  it.each([
    ['its mode', { plugins: [counter({ label: 'a' }, { placement: { mode: 'disabled' } })] }],
    ['the Gateway', { plugins: [good], pipeline: { enabled: false }, tenants: [withLabel('acme', 'b')] }],
  ])('is not started if %s switches it off, and is missing if required', async (_name, parts) => {
    const set = await load({ ...parts, requiredPlugins: ['guard'] });

    expect(await verdict(set, 'acme')).toBe('allowed');
    expect(set.status()).toMatchObject({
      missingRequiredPlugins: ['guard'],
      plugins: [{ mode: 'disabled' }],
    });
    expect(events).toEqual([]);
  });

  it('is reported on standby, and joins with the same instance', async () => {
    const waiting = await load({ standby: [good] });

    expect(await verdict(waiting)).toBe('allowed');
    expect(replicaStatus.parse({ ...waiting.status(), ready: true, upstreams: [] })).toMatchObject({
      versions: [],
      plugins: [{ name: 'guard', version: good.version, standby: true, state: 'ok' }],
    });
    expect(await verdict(await load({ plugins: [good] }, waiting))).toBe('a1');
    expect(events).toEqual(['start a']);
  });
});

describe("a tenant's override", () => {
  it('gets one instance for each config, however many tenants write it', async () => {
    const tenants = Array.from({ length: 5000 }, (_, index) => withLabel(`t${index}`, index % 2 ? 'b' : 'c'));

    const set = await load({ plugins: [good], tenants });

    expect([await verdict(set), await verdict(set, 't1'), await verdict(set, 't4998')]).toEqual([
      'a1',
      'b1',
      'c1',
    ]);
    expect(events).toEqual(['start a', 'start c', 'start b']);
    expect(set.status().versions).toHaveLength(5001);
  });

  it('can switch a plugin off, or on, for that tenant alone', async () => {
    const inMode = (mode: 'disabled' | 'sequential') => [
      aTenant('acme', { plugin: 'guard', placement: { mode } }),
    ];
    const off = await load({ plugins: [good], tenants: inMode('disabled') });
    const optional = counter({ label: 'b' }, { placement: { mode: 'disabled' } });
    const on = await load({ plugins: [optional], tenants: inMode('sequential') });

    expect([await verdict(off, 'acme'), await verdict(off, 'globex')]).toEqual(['allowed', 'a1']);
    expect([await verdict(on, 'acme'), await verdict(on, 'globex')]).toEqual(['b1', 'allowed']);
  });

  it('fails alone, in the same three ways as a plugin', async () => {
    const broken = withLabel('acme', 'z');
    const parts = { plugins: [good], tenants: [broken] };

    const atFirst = await load(parts);
    const added = await load(parts, await load({ plugins: [good] }));
    const edited = await load(parts, await load({ plugins: [good], tenants: [withLabel('acme', 'b')] }));

    expect([await verdict(atFirst, 'acme'), await verdict(atFirst, 'globex')]).toEqual([
      'PLUGIN_UNAVAILABLE',
      'a1',
    ]);
    expect([await verdict(added, 'acme'), await verdict(edited, 'acme')]).toEqual(['a1', 'b1']);
    for (const set of [atFirst, added, edited]) {
      expect(set.status()).toMatchObject({
        versions: [good.version],
        failures: [{ version: broken.version }],
      });
      expect(JSON.stringify(set.status().failures[0]?.message)).not.toContain('acme');
    }
  });
});
