import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import type { GatewayConfig, OverrideEntry, PluginEntry, TenantEntry } from '../../src/api/config.ts';
import { contentHash } from '../../src/util/hash.ts';
import { Reusable } from '../../src/util/reusable.ts';
import { PluginSet } from '../../src/plugins/plugin-set.ts';

const secret = { values: {}, apiKeys: [] };

export function anEntry(name: string, runtime: PluginEntry['runtime'], fields: Partial<PluginEntry> = {}) {
  const entry = { name, runtime, placement: {}, chainOnly: false, mayReachLoopback: true, secret, ...fields };
  return { id: `Plugin/default/${name}`, generation: 1, version: `${name}-${contentHash(entry)}`, ...entry };
}

export function aTenant(name: string, ...overrides: OverrideEntry[]): TenantEntry {
  const version = `${name}-${contentHash(overrides)}`;
  return { id: `Tenant/default/${name}`, generation: 1, version, secret, name, suspended: false, overrides };
}

type Parts = Partial<Pick<GatewayConfig, 'plugins' | 'standby' | 'tenants' | 'installation'>> &
  Partial<GatewayConfig['gateway']['spec']>;

const reusables = new WeakMap<PluginSet, Reusable>();

/** Loads a config as the compiler could not always write it, with entries that fail to build. */
export async function load(parts: Parts, previous?: PluginSet) {
  const { plugins = [], standby = [], tenants = [], installation = { key: 'key' }, ...spec } = parts;
  const gateway = {
    id: 'Gateway/default/main',
    generation: 1,
    version: 'g',
    secret,
    name: 'main',
    wellKnown: {},
  };
  const reusable = (previous && reusables.get(previous)) ?? new Reusable();
  const set = await PluginSet.load(
    {
      formatVersion: 1,
      revision: 'r',
      installation,
      gateway: { ...gateway, spec: { auth: { anonymous: true }, ...spec } },
      wellKnownFiles: {},
      plugins,
      standby,
      tenants,
    },
    { previous, reusable, logger: pino({ enabled: false }), env: {} },
  );
  reusables.set(set, reusable);
  onTestFinished(() => set.retire());
  return set;
}

/** The code with which a tool call is refused, or `allowed`. */
export async function verdict(set: PluginSet, tenantId?: string) {
  const call = set.chain.begin({ requestId: 'request-1', tenantId });
  const { refusal } = await call.run('tool_pre_invoke', { name: 'search', args: {} });
  if (refusal === undefined) return 'allowed';
  return refusal.type === 'violation' ? refusal.violation.code : refusal.error.code;
}
