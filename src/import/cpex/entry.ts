import { customHooksOf, placementOf, unknownKeys } from '../../cpex/config.ts';
import { externalOf } from '../../cpex/external.ts';
import type { Placement } from '../../api/fields/hooks.ts';
import { pluginSpec, type PluginSpec } from '../../api/plugin.ts';
import { check, formatPath, suggest } from '../../util/problems.ts';
import { API_VERSION } from '../../api/resource.ts';
import { printYaml } from '../../manifests/yaml/print.ts';
import { BUILTINS, builtinOfKind } from '../../plugins/builtins/catalog.ts';
import type { ImportOptions } from '../format.ts';
import { namesCredential } from '../secrets.ts';
import { builtinFields } from './builtin.ts';
import type { EntryImport } from './entry-import.ts';
import { externalFields } from './external.ts';
import { workloadFields } from './workload.ts';

/** The keys of an entry that no resource shows. */
const UNPRINTED = new Set<unknown>(['description', 'author', 'version', 'tags', 'namespace', 'applied_to']);
/** A shorter value turns up in any text by chance. */
const MIN_CREDENTIAL_LENGTH = 4;

export function pluginResource(name: string, spec: PluginSpec): object {
  return { apiVersion: API_VERSION, kind: 'Plugin', metadata: { name }, spec };
}

/** The spec for one entry. It counts only if the job then has no refusal. */
export function specOf(job: EntryImport, pluginDirs: readonly string[], options: ImportOptions): PluginSpec {
  const gatewayRef = { name: options.gateway };
  const placement = checkedPlacement(job);

  const fields = runtimeFields(job, placement, pluginDirs, options);
  if (fields === undefined) {
    job.refuse([], noBuiltin(job, { gatewayRef, ...placement }));
    return { gatewayRef };
  }

  const spec = { gatewayRef, ...fields };
  checkTemplates(job, JSON.stringify(spec), options);
  const checked = check(pluginSpec, spec, ['spec']);
  for (const { path, message } of checked.ok || job.refusals.length > 0 ? [] : checked.problems) {
    job.refuse([], `As a Plugin, its ${formatPath(path)} would be wrong. ${message}`);
  }
  return spec;
}

function runtimeFields(
  job: EntryImport,
  placement: Placement,
  pluginDirs: readonly string[],
  { pythonImage }: ImportOptions,
): Partial<PluginSpec> | undefined {
  const builtin = builtinOfKind(job.entry.kind);
  if (builtin) return builtinFields(builtin, placement, job);
  const reach = externalOf(job.entry, pluginDirs);
  const python = reach?.external.mcp?.python;
  if (python && pythonImage !== undefined) return workloadFields(python, pythonImage, placement, job);
  return reach && externalFields(reach, placement, job);
}

function checkedPlacement(job: EntryImport): Placement {
  for (const { key, valid } of unknownKeys(job.entry)) {
    const index = job.entry.conditions?.findIndex((condition) => key in condition) ?? -1;
    const path = key in job.entry ? [key] : ['conditions', index, key];
    job.leaveOut(path, `CPEX ignores this key too. ${suggest(key, valid)}`);
  }
  for (const hook of customHooksOf(job.entry))
    job.warn(['hooks'], `Left out ${hook}, which no gateway fires.`);

  const placement = placementOf(job.entry);
  const { conditions } = placement;
  if (conditions === undefined) return placement;
  if (conditions.length === 0 || conditions.some((condition) => Object.keys(condition).length === 0)) {
    // An external plugin that writes none takes its server's conditions, so there "always" must be said.
    return { ...placement, conditions: job.entry.kind === 'external' ? [] : undefined };
  }

  const usesNames = conditions.some(
    ({ serverIds, tenantIds, tools, prompts }) => serverIds ?? tenantIds ?? tools ?? prompts,
  );
  if (usesNames && placement.mode !== 'disabled') {
    const message =
      'Check these names, or the plugin will not run: servers go by the name of their upstream, tenants by ' +
      'that of their Tenant, and tools and prompts as /mcp lists them, such as files_read.';
    job.warn(['conditions'], message);
  }
  return placement;
}

function checkTemplates(job: EntryImport, printed: string, { env }: ImportOptions): void {
  const shown = job.printedTemplates().filter(({ path }) => !UNPRINTED.has(path[0]));
  for (const { path, variables, isUnset } of shown) {
    const names = variables.join(' or ');
    const isSet = variables.some((name) => env[name] !== undefined);
    if (isUnset) job.refuse(path, `${names} is not set. Set it, and import again.`);
    else if (isSet && variables.some(namesCredential)) {
      job.refuse(
        path,
        `${names} looks like a credential, and this field cannot refer to a Secret. If it is none, write the value here.`,
      );
    } else job.warn(path, `Fixed at ${isSet ? 'the present value of' : 'its default for'} ${names}.`);
  }

  // Part of a value may be printed though the rest went to the Secret, as with a URL.
  for (const { path, variables } of job.templates) {
    const values = variables.filter(namesCredential).map((name) => env[name] ?? '');
    const leaks = values.some((value) => value.length >= MIN_CREDENTIAL_LENGTH && printed.includes(value));
    if (leaks && job.refusals.length === 0)
      job.refuse(path, 'This credential would be printed. Keep it to one field.');
  }
}

function noBuiltin({ entry, name }: EntryImport, spec: PluginSpec): string {
  const className = entry.kind.slice(entry.kind.lastIndexOf('.'));
  const namesake = BUILTINS.find(({ kinds }) => kinds.some((kind) => kind.endsWith(className)));
  const opening = namesake
    ? `There is no built-in for ${entry.kind}. If it is the stock plugin, write kind: ${namesake.name}.`
    : `There is no built-in for ${entry.kind}.`;
  if (spec.mode === 'disabled') {
    return `${opening} To run it, put it in an image, and give a Plugin workload: { image: IMAGE, kind: ${entry.kind} }.`;
  }

  const { gatewayRef, ...placement } = spec;
  const workload = { image: `registry.example.com/${name}:1.0.0`, kind: entry.kind, pluginName: entry.name };
  const manifest = printYaml(pluginResource(name, { gatewayRef, workload, ...placement }));
  return (
    `${opening} Build an image that serves it with CPEX's plugin server, and run that as a workload. ` +
    `Copy its config to spec.config, with any credentials in spec.configFrom:\n\n${manifest.replaceAll(/^(?=.)/gm, '    ')}`
  );
}
