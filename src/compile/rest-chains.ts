import type { GatewayConfig, PluginEntry } from '../api/config.ts';
import { CHAIN_SHORT_NAMES } from '../api/fields/rest-tool.ts';
import { builtinOf } from '../plugins/builtins/catalog.ts';
import type { ResourceProblem } from './findings.ts';

const CHAIN_HOOKS = [
  ['pluginChainPre', 'tool_pre_invoke'],
  ['pluginChainPost', 'tool_post_invoke'],
] as const;

/** Chain entries that will not do what they say, and Plugins that wait for a chain in vain. */
export function reviewChains({ gateway, plugins }: GatewayConfig): ResourceProblem[] {
  const remarks: ResourceProblem[] = [];
  const unnamed = new Set(plugins.filter(({ chainOnly }) => chainOnly));

  for (const [index, tool] of (gateway.spec.restTools ?? []).entries()) {
    for (const [field, hook] of CHAIN_HOOKS) {
      for (const [position, name] of (tool[field] ?? []).entries()) {
        const named = plugins.filter((plugin) => answersTo(plugin, name));
        for (const plugin of named) unnamed.delete(plugin);
        const live = named.filter(({ shadow }) => !shadow);
        const message = chainFault(name, live, hook);
        if (message) remarks.push({ id: gateway.id, path: ['restTools', index, field, position], message });
      }
    }
  }

  const message = "No REST tool's plugin chain names this Plugin, so it never runs.";
  return [...remarks, ...unnamed.values().map(({ id }) => ({ id, path: ['chainOnly'], message }))];
}

function answersTo(plugin: PluginEntry, name: string): boolean {
  if (plugin.shadow?.replaces === name) return true;
  const builtin = CHAIN_SHORT_NAMES.get(name);
  return builtin === undefined ? plugin.name === name : builtinOf(plugin)?.name === builtin;
}

function chainFault(name: string, named: readonly PluginEntry[], hook: string): string | undefined {
  const builtin = CHAIN_SHORT_NAMES.get(name);
  // A tenant's Plugin cannot pass for the baseline's under a short name.
  if (!named.some(({ tenant }) => builtin === undefined || tenant === undefined)) {
    const wanted = builtin === undefined ? 'of that name' : `with builtin: ${builtin}`;
    return `Unknown plugin: ${name}. This tool refuses every call until the Gateway has a Plugin ${wanted}.`;
  }

  const running = named.filter(({ placement }) => placement.mode !== 'disabled');
  if (running.length === 0) return `${name} is disabled, so this tool runs without it.`;
  const hasHook = (plugin: PluginEntry): boolean =>
    builtinOf(plugin)?.hooks.some((each) => each === hook) ?? true;
  return running.some(hasHook) ? undefined : `${name} has no ${hook} hook, so it does nothing in this chain.`;
}
