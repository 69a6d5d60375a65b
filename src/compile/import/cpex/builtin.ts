import type { z } from 'zod';
import type { Placement } from '../../../api/fields/hooks.ts';
import type { JsonObject } from '../../../api/json.ts';
import type { PluginSpec } from '../../../api/plugin.ts';
import { check, formatPath, type FieldPath } from '../../../api/problems.ts';
import type { Builtin } from '../../../plugins/builtins/define.ts';
import type { EntryImport } from './entry-import.ts';

/** Such a file is not in the gateway's pod, so its text comes from the Secret. */
const PEM_FILE_KEY = /_(ca_certs|certfile|keyfile)$/;
const SURROUNDINGS = { processes: 1, hasRedis: true, trusted: true };

export function builtinFields(builtin: Builtin, placement: Placement, job: EntryImport): Partial<PluginSpec> {
  const config = structuredClone(job.entry.config ?? {});
  // An unquoted template with no value reads as null, though it stands for text.
  for (const key of Object.keys(config)) if (job.templateAt(['config', key])?.isUnset) config[key] ??= '';
  readAsUpstreamDoes(builtin, config, job);
  const configFrom = moveSecrets(builtin, config, job);
  const moved = new Set<unknown>(configFrom.map(({ key }) => key));

  const checked = check(builtin.config, config);
  for (const { path, message } of checked.ok ? [] : checked.problems) {
    if (!moved.has(path[0])) job.refuse(['config', ...path], message);
  }
  for (const { severity, key, message } of (checked.ok && builtin.review?.(checked.value, SURROUNDINGS)) ||
    []) {
    if (!moved.has(key)) job[severity === 'error' ? 'refuse' : 'warn'](['config', key], message);
  }

  const kept = Object.entries(config).filter(([key]) => !moved.has(key));
  return {
    builtin: builtin.name,
    ...placement,
    ...hooksOf(builtin, placement, job),
    ...(kept.length > 0 && { config: Object.fromEntries(kept) }),
    ...(configFrom.length > 0 && { configFrom }),
  };
}

function hooksOf(builtin: Builtin, { hooks = [], mode }: Placement, job: EntryImport): Placement {
  const handled = hooks.filter((hook) => builtin.hooks.includes(hook));
  for (const hook of hooks.filter((written) => !handled.includes(written))) {
    job.warn(['hooks'], `Left out ${hook}, for which ${builtin.name} has no handler.`);
  }
  if (handled.length > 0) return { hooks: handled };

  if (mode !== 'disabled') {
    job.warn(['hooks'], 'With no hook that it handles, this entry never ran, so it is imported as disabled.');
  }
  return { hooks: undefined, mode: 'disabled' };
}

/** Drops the keys that upstream ignores, and converts the values that it converts. */
function readAsUpstreamDoes(builtin: Builtin, config: JsonObject, job: EntryImport): void {
  const checked = check(builtin.config, config);
  const advice = new Map(
    checked.ok ? [] : checked.problems.map(({ path, message }) => [formatPath(path), message]),
  );

  for (const issue of builtin.config.safeParse(config).error?.issues ?? []) {
    const path = issue.path.filter((part) => typeof part !== 'symbol');
    if (issue.code === 'invalid_type') convert(config, path, issue);
    for (const key of issue.code === 'unrecognized_keys' ? issue.keys : []) {
      Reflect.deleteProperty(valueAt(config, path) as object, key);
      job.leaveOut(['config', ...path, key], advice.get(formatPath([...path, key])) ?? '');
    }
  }
}

function convert(config: JsonObject, path: FieldPath, { expected }: z.core.$ZodIssueInvalidType): void {
  const [owner, key] = [valueAt(config, path.slice(0, -1)) as JsonObject, String(path.at(-1))];
  const value = owner[key];
  if (value === null && !Array.isArray(owner)) Reflect.deleteProperty(owner, key);
  if (expected === 'string' && typeof value === 'number') owner[key] = String(value);
  if (typeof value !== 'string' && typeof value !== 'number') return;

  const text = String(value).trim();
  if (expected === 'number' && text !== '' && Number.isFinite(Number(text))) owner[key] = Number(text);
  if (expected === 'boolean' && /^(true|yes|on|1)$/i.test(text)) owner[key] = true;
  if (expected === 'boolean' && /^(false|no|off|0)$/i.test(text)) owner[key] = false;
}

function valueAt(config: JsonObject, path: FieldPath): unknown {
  return path.reduce<unknown>((value, part) => (value as JsonObject)[part], config);
}

function moveSecrets(
  builtin: Builtin,
  config: JsonObject,
  job: EntryImport,
): NonNullable<PluginSpec['configFrom']> {
  const issues = builtin.config.safeParse(config).error?.issues ?? [];
  const wantsNoText = new Set(
    issues.filter(({ code }) => code === 'invalid_type').map(({ path }) => path[0]),
  );

  return Object.entries(config).flatMap(([key, value]) => {
    if (typeof value !== 'string' || wantsNoText.has(key)) return [];
    const path = ['config', key];
    const isUnset = job.templateAt(path)?.isUnset ?? false;
    if (PEM_FILE_KEY.test(key) && !isUnset && value !== '' && !value.includes('-----BEGIN')) {
      return [{ key, ...job.moveToSecret(key, path, { file: value }) }];
    }
    if (!isUnset && !builtin.secretKeys?.includes(key) && !job.isCredential(path, value)) return [];
    return [{ key, ...job.moveToSecret(key, path, job.originOf(path, value)) }];
  });
}
