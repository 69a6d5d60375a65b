import type { TenantEntry } from '../api/config.ts';
import { PASSWORD_KEY } from '../api/database-address.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import type { Resource } from '../api/resource.ts';
import { loginPassword, placeOf } from '../api/tenant-place.ts';
import { tenantSpec, type TenantSpec } from '../api/tenant.ts';
import { suggest } from '../util/problems.ts';
import type { KindCompiler } from './compile-resource.ts';
import { scriptHasher, scriptSources } from './database.ts';
import { compileOverride } from './override.ts';
import type { ChainPlugin } from './plugin.ts';
import { narrowTenant } from './revocation.ts';
import type { Scope, Unstamped } from './scope.ts';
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

  const hashScripts = scriptHasher();

  function databaseOf(spec: TenantSpec, scope: Scope): TenantBody['database'] {
    const { input, resource, findings } = scope;
    const scripts = hashScripts(spec, scope);
    if (gateway.database !== undefined || input.localDatabase !== undefined) {
      const { login, common } = placeOf(resource, input.gateway, gateway);
      return { login, schema: common?.schema, scripts };
    }
    if (scriptSources(spec).length > 0) {
      const message = "On a cluster, these files need a database. Set the Gateway's database.";
      if (input.target === 'cluster') findings.missing(['database'], message, 'NoDatabase');
      if (input.target === 'either') findings.warning(['database'], message);
    }
    return undefined;
  }

  function build(spec: TenantSpec, scope: Scope): TenantBody | undefined {
    const { name } = scope.resource;
    if (!admits(gateway, name, scope)) return undefined;
    if (takenIds.has(name)) {
      const message = `A Tenant in another namespace already is "${name}" on this Gateway. Choose another name.`;
      scope.findings.error([], message, 'Conflict');
      return undefined;
    }
    const database = databaseOf(spec, scope);
    const values = database && {
      [PASSWORD_KEY]: loginPassword(scope.input.installation.key, scope.resource),
    };
    return {
      name,
      uid: scope.resource.uid,
      suspended: spec.suspended ?? false,
      overrides: overrides(spec, scope),
      database,
      secret: { values: values ?? {}, apiKeys: scope.secrets.hashKeys(spec.apiKeys, ['apiKeys']) },
    };
  }

  function dependencies({ plugins = [] }: TenantSpec, { name }: Resource): string {
    const overridden = plugins.map((override) => chain.get(override.name));
    // A stalled Plugin can allow fewer overrides and keep its version.
    const read = overridden.map((plugin) => [plugin?.entry.version, plugin?.spec.tenantOverridable]);
    return JSON.stringify([takenIds.has(name), read]);
  }

  return { schema: tenantSpec, maxBytes: 128 * 1024, build, dependencies, narrow: narrowTenant };
}
