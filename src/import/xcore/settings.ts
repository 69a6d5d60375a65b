import type { ModuleSpec } from '../../api/fields/module.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import type { FieldPath } from '../../util/problems.ts';
import { holdsCredential, namesCredential } from '../secrets.ts';
import { xcoreManifest, type XcoreManifest } from './manifest-schema.ts';
import { variableIn, type Report } from './report.ts';

function isCredential(key: string | number, value: unknown): boolean {
  if (typeof value !== 'string' || /^(\d{0,3}|true|false)$/.test(value)) return false;
  return namesCredential(String(key)) || holdsCredential(value);
}

export function envOf({ env }: XcoreManifest, secret: string, report: Report): ModuleSpec['env'] {
  if (env === undefined) return undefined;
  return Object.entries(env).map(([name, value]) =>
    variableIn(value) !== undefined || isCredential(name, value)
      ? { name, valueFrom: report.moveToSecret(secret, name, ['env', name], value) }
      : { name, value },
  );
}

/** A Secret can fill only a key at the top of the config, so a credential further in is left out. */
function withoutCredentials(value: unknown, path: FieldPath, report: Report): unknown {
  if (isCredential(path.findLast((part) => typeof part === 'string') ?? '', value)) {
    report.error(path, 'Left out, as it looks like a credential. Put it in env.');
    return undefined;
  }
  const inner = (item: unknown, key: string | number): unknown =>
    withoutCredentials(item, [...path, key], report);
  if (Array.isArray(value)) return value.map(inner).filter((item) => item !== undefined);
  if (!isJsonObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item, key)]));
}

/** Xcore has three places for settings, and a module has one. */
export function configOf(
  manifest: XcoreManifest,
  secret: string,
  report: Report,
): Pick<PluginSpec, 'config' | 'configFrom'> {
  const loose = Object.entries(manifest).filter(([key]) => !Object.hasOwn(xcoreManifest.shape, key));
  for (const [key] of loose)
    report.warn([key], 'This is no field of a manifest, so it is now a key of config.');
  const places: [FieldPath, JsonObject | undefined][] = [
    [['configuration'], manifest.configuration],
    [['extra'], manifest.extra],
    [[], Object.fromEntries(loose)],
  ];

  const config = new Map<string, unknown>();
  const configFrom: NonNullable<PluginSpec['configFrom']> = [];
  for (const [place, settings = {}] of places) {
    for (const [key, value] of Object.entries(settings)) {
      const path = [...place, key];
      if (config.has(key) || configFrom.some((from) => from.key === key)) {
        report.error(path, 'Left out, as config has a key of this name already. Rename one of the two.');
      } else if (isCredential(key, value)) {
        configFrom.push({ key, ...report.moveToSecret(secret, key, path, value) });
      } else {
        config.set(key, withoutCredentials(value, path, report));
      }
    }
  }
  return {
    config: config.size > 0 ? Object.fromEntries(config) : undefined,
    configFrom: configFrom.length > 0 ? configFrom : undefined,
  };
}
