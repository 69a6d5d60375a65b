import type { OverrideEntry } from '../api/config.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import type { PluginOverride } from '../api/tenant.ts';
import { builtinNamed } from '../plugins/builtins/catalog.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';
import type { FieldPath } from '../util/problems.ts';
import { checkBuiltinConfig, checkBuiltinHooks } from './builtin.ts';
import { checkDefinitionOverride } from './definition-hook.ts';
import { placementOf } from './placement.ts';
import type { ChainPlugin } from './plugin.ts';
import type { Scope } from './scope.ts';

function leafPaths(value: unknown, path: string[]): string[][] {
  if (!isJsonObject(value)) return [path];
  return Object.entries(value).flatMap(([key, item]) => leafPaths(item, [...path, key]));
}

function isListed(path: readonly string[], overridable: readonly string[]): boolean {
  return overridable.some((listed) => listed.split('.').every((part, index) => part === path[index]));
}

/** Maps merge key by key, and anything else is replaced. */
function deepMerge(base: JsonObject, changes: JsonObject): JsonObject {
  const merged = new Map(Object.entries(base));
  for (const [key, change] of Object.entries(changes)) {
    const old = merged.get(key);
    if (!isJsonObject(change)) merged.set(key, change);
    // An empty map names no field, so it must not replace one.
    else if (leafPaths(change, []).length > 0)
      merged.set(key, deepMerge(isJsonObject(old) ? old : {}, change));
  }
  return Object.fromEntries(merged);
}

/** Compiles a Tenant's change to one Plugin. If any of it is not allowed, none of it applies. */
export function compileOverride(
  override: PluginOverride,
  plugin: ChainPlugin,
  gateway: GatewaySpec,
  path: FieldPath,
  { findings, input }: Scope,
): OverrideEntry | undefined {
  const failuresBefore = findings.failures;
  const overridable = plugin.spec.tenantOverridable ?? [];
  // Judged after translation, since a legacy mode can imply an onError.
  const placement = placementOf(override);

  const changed = [
    ...Object.keys(placement).map((key) => [key]),
    ...leafPaths(override.config ?? {}, ['config']),
  ];
  for (const field of changed.filter((candidate) => !isListed(candidate, overridable))) {
    const allowed = overridable.length > 0 ? `It allows ${overridable.join(', ')}.` : 'It allows nothing.';
    const message = `Plugin "${override.name}" does not list ${field.join('.')} in tenantOverridable. ${allowed}`;
    findings.error([...path, ...field], message, 'NotAllowed');
  }
  if (findings.failures > failuresBefore) return undefined;

  const { spec, entry } = plugin;
  const builtin = builtinNamed(spec.builtin ?? '');
  const { configFrom } = spec;
  const config = override.config && deepMerge(spec.config ?? {}, override.config);
  for (const { key } of (configFrom ?? []).filter((from) => Object.hasOwn(config ?? {}, from.key))) {
    findings.error([...path, 'config', key], 'The Plugin takes this from a Secret. Remove it.', 'NotAllowed');
  }

  checkDefinitionOverride(override, spec, path, findings);
  if (builtin !== undefined) checkBuiltinHooks(builtin, override.hooks, [...path, 'hooks'], findings);
  if (builtin !== undefined && config !== undefined) {
    const secretValues = entry.secret.values;
    const use = { builtin, config, configFrom, secretValues, gateway, trusted: entry.mayReachLoopback };
    checkBuiltinConfig(
      { ...use, runsOn: input.target, mode: override.mode ?? spec.mode },
      [...path, 'config'],
      findings,
    );
  }
  return findings.failures > failuresBefore ? undefined : { plugin: override.name, placement, config };
}
