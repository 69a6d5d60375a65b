import type { GatewayConfig, PluginEntry } from '../api/config.ts';
import type { PluginSpec } from '../api/plugin.ts';
import type { ResourceName } from '../api/resource.ts';
import { suggest } from '../util/problems.ts';
import type { ResourceProblem } from './findings.ts';
import type { Scope } from './scope.ts';

export function compileShadow(
  { shadow, replaces, module }: PluginSpec,
  { resource, findings }: Scope,
  nameOf: (plugin: ResourceName) => string,
): PluginEntry['shadow'] {
  if (!shadow) return undefined;
  for (const field of ['actions', 'schedules'] as const) {
    if (!module?.[field]?.length) continue;
    findings.error(['module', field], `A shadow runs only its hooks. Remove its ${field}.`);
  }
  if (replaces === resource.name)
    findings.error(['replaces'], 'Name the live Plugin, not the shadow itself.');
  // Only a Plugin of the shadow's own namespace, since the comparison reveals that Plugin's verdicts.
  return { replaces: replaces && nameOf({ ...resource, name: replaces }) };
}

function whyNotCompared(
  shadow: PluginEntry,
  replaces: string,
  plugins: readonly PluginEntry[],
): string | undefined {
  const live = plugins.find(({ name }) => name === replaces);
  if (live === undefined) {
    const namespaceOf = ({ id }: PluginEntry): string | undefined => id.split('/')[1];
    const peers = plugins.filter((other) => !other.shadow && namespaceOf(other) === namespaceOf(shadow));
    const names = peers.map(({ name }) => name);
    const hint = names.length > 0 ? suggest(replaces, names) : 'Remove replaces.';
    return `Plugin "${replaces}" is not in the chain, so there is nothing to compare with. ${hint}`;
  }
  if (live.shadow) return `Plugin "${replaces}" is a shadow too. Name a live Plugin.`;
  if (live.tenant !== shadow.tenant) {
    return `Plugin "${replaces}" serves other callers, so the two are not compared. Give both the same tenantRef.`;
  }
  return undefined;
}

/** Warns of shadows whose live Plugin is not there. It may still arrive. */
export function reviewShadows({ plugins }: GatewayConfig): ResourceProblem[] {
  return plugins.flatMap((plugin) => {
    const replaces = plugin.shadow?.replaces;
    const message = replaces && whyNotCompared(plugin, replaces, plugins);
    return message ? [{ id: plugin.id, path: ['replaces'], message }] : [];
  });
}
