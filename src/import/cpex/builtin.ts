import type { Placement } from '../../api/fields/hooks.ts';
import type { JsonObject } from '../../util/json.ts';
import type { PluginSpec } from '../../api/plugin.ts';
import { check } from '../../util/problems.ts';
import type { Builtin } from '../../plugins/builtins/define.ts';
import { readAsUpstreamDoes } from '../../plugins/builtins/upstream-config.ts';
import type { EntryImport } from './entry-import.ts';

/** Such a file is not in the gateway's pod, so its text comes from the Secret. */
const PEM_FILE_KEY = /_(ca_certs|certfile|keyfile)$/;
const DEPLOYMENT = { processes: 1, hasRedis: true, trusted: true, runsOn: 'either' } as const;

export function builtinFields(builtin: Builtin, placement: Placement, job: EntryImport): Partial<PluginSpec> {
  const config = structuredClone(job.entry.config ?? {});
  // An unquoted template with no value reads as null, though it stands for text.
  for (const key of Object.keys(config)) if (job.templateAt(['config', key])?.isUnset) config[key] ??= '';
  for (const { path, message } of readAsUpstreamDoes(builtin, config))
    job.leaveOut(['config', ...path], message);
  const configFrom = moveSecrets(builtin, config, job);
  const moved = new Set<unknown>(configFrom.map(({ key }) => key));

  const checked = check(builtin.config, config);
  for (const { path, message } of checked.ok ? [] : checked.problems) {
    if (!moved.has(path[0])) job.refuse(['config', ...path], message);
  }
  const remarks = checked.ok ? builtin.review?.(checked.value, DEPLOYMENT) : undefined;
  for (const { severity, key, message } of remarks ?? []) {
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
