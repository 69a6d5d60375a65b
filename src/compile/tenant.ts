import type { TenantEntry } from '../api/config.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import { suggest } from '../api/problems.ts';
import type { Resource } from '../api/resource.ts';
import { tenantSpec, type TenantSpec } from '../api/tenant.ts';
import { compileOverride, type ChainPlugin } from './override.ts';
import { narrowTenant } from './revocation.ts';
import type { Scope, Unstamped } from './scope.ts';
import type { KindCompiler } from './settle.ts';
import { admits } from './trust.ts';

export type TenantBody = Unstamped<TenantEntry>;

export function tenantCompiler(
  gateway: GatewaySpec,
  chain: ReadonlyMap<string, ChainPlugin>,
  takenIds: ReadonlySet<string>,
): KindCompiler<TenantSpec, TenantBody> {
  function overrides(spec: TenantSpec, scope: Scope): TenantBody['overrides'] {
    // Another tenant's Plugin must look as if it were not there.
    const isVisible = ({ entry }: ChainPlugin): boolean =>
      entry.tenant === undefined || entry.tenant === scope.resource.name;

    return (spec.plugins ?? []).flatMap((override, index) => {
      const plugin = chain.get(override.name);
      if (plugin !== undefined && isVisible(plugin)) {
        return compileOverride(override, plugin, gateway, ['plugins', index], scope) ?? [];
      }
      const names = [...chain.values()].filter(isVisible).map(({ entry }) => entry.name);
      const advice = names.length > 0 ? suggest(override.name, names) : 'Create it, or remove this override.';
      const message = `No Plugin "${override.name}" is in the chain. ${advice}`;
      scope.findings.missing(['plugins', index, 'name'], message, 'PluginNotFound');
      return [];
    });
  }

  function build(spec: TenantSpec, scope: Scope): TenantBody | undefined {
    const { name } = scope.resource;
    if (!admits(gateway, name, scope)) return undefined;
    if (takenIds.has(name)) {
      const message = `A Tenant in another namespace already is "${name}" on this Gateway. Choose another name.`;
      scope.findings.error([], message, 'Conflict');
      return undefined;
    }
    return {
      name,
      suspended: spec.suspended ?? false,
      overrides: overrides(spec, scope),
      secret: { values: {}, apiKeys: scope.secrets.hashKeys(spec.apiKeys, ['apiKeys']) },
    };
  }

  function dependencies({ plugins = [] }: TenantSpec, { name }: Resource): string {
    return [takenIds.has(name), ...plugins.map((override) => chain.get(override.name)?.entry.version)].join();
  }

  return { schema: tenantSpec, maxBytes: 128 * 1024, build, dependencies, narrow: narrowTenant };
}
