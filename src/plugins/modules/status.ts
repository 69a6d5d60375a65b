import type { ModuleStatus, PermissionReport } from '../../api/module-status.ts';
import type { ModuleSet } from './module-set.ts';

function commonStatus(set: ModuleSet, name: string): ModuleStatus {
  const module = set.find(name);
  if (module === undefined) {
    const hasFailed = set.loaded.failures.has(name) || set.entries.get(name)?.runtime.type === 'unavailable';
    return { name, state: hasFailed ? 'failed' : 'disabled' };
  }
  const uptime = Math.floor((Date.now() - module.loadedAt) / 1000);
  return { name, state: 'ready', mode: module.manifest.executionMode, version: module.version, uptime };
}

/** The modules that a tenant can call, with nothing that tells of another tenant. */
export function statusForTenant(set: ModuleSet, tenant: string | undefined): ModuleStatus[] {
  return [...set.entries.keys()]
    .filter((name) => set.isOffered(name, tenant))
    .map((name) => ({
      ...commonStatus(set, name),
      loaded: set.find(name)?.instances.includes(tenant) ?? false,
    }));
}

/** Every module, in the order of loading. */
export function statusOfAll(set: ModuleSet): ModuleStatus[] {
  const names = new Set([...set.loaded.waves.flatMap((wave) => wave.names), ...set.entries.keys()]);
  return [...names].map((name) => {
    const { tenant, runtime } = set.entries.get(name) ?? {};
    const module = set.find(name);
    return {
      ...commonStatus(set, name),
      tenant,
      requires: module?.requires.map((required) => required.name),
      instances: module?.instances.length,
      restarts: module?.restarts,
      message: runtime?.type === 'unavailable' ? runtime.reason : set.loaded.failures.get(name)?.message,
    };
  });
}

export function permissionsOf(set: ModuleSet, plugin: string, limit: number): PermissionReport | undefined {
  const runtime = (set.find(plugin)?.entry ?? set.entries.get(plugin))?.runtime;
  if (runtime?.type !== 'module') return undefined;
  const { permissions, grant, allowedCallers } = runtime.manifest;
  return { plugin, permissions, grant, allowedCallers, audit: set.shared.audit.of(plugin, limit) };
}
