import type { GatewayConfig, PluginEntry } from '../../api/config.ts';
import type { Condition, Placement } from '../../api/fields/hooks.ts';
import { prefixOf } from '../../api/fields/upstream.ts';
import { CALL_KINDS, definitionOf } from '../../api/hooks.ts';
import { toolNameOf } from '../../api/target-names.ts';
import { builtinOf } from '../../plugins/builtins/catalog.ts';
import type { Problem } from '../../util/problems.ts';
import type { ResourceProblem } from '../findings.ts';

const LISTS = Object.values(CALL_KINDS).map(({ listedIn }) => listedIn);

interface Placed {
  /** Undefined if only the plugin's server knows them. */
  hooks: readonly string[] | undefined;
  /** The one tenant whose calls it sees. */
  tenant: string | undefined;
}

/** What a name must look like to be one of the Gateway's. Undefined if the Gateway has no upstreams. */
interface Names {
  mayBeTool: ((name: string) => boolean) | undefined;
  mayBeServer: ((name: string) => boolean) | undefined;
}

function namesOf({ gateway, plugins }: GatewayConfig): Names {
  const { upstreams = [], restTools = [] } = gateway.spec;
  if (upstreams.length === 0) return { mayBeTool: undefined, mayBeServer: undefined };
  const modules = plugins.filter(({ runtime }) => runtime.type === 'module');
  const prefixes = [
    ...upstreams.map(prefixOf),
    ...modules.map(({ name }) => toolNameOf({ plugin: name, action: '' })),
  ];
  const restNames = new Set(restTools.map(({ name }) => name));
  return {
    mayBeTool: (name) => restNames.has(name) || prefixes.some((prefix) => name.startsWith(prefix)),
    // The ids of REST tools, modules and agents have a colon or a slash.
    mayBeServer: (name) => /[:/]/.test(name) || upstreams.some((upstream) => upstream.name === name),
  };
}

function misplacedLists(condition: Condition, { hooks, tenant }: Placed): Problem[] {
  const problems: Problem[] = [];
  for (const [kind, { listedIn: list }] of Object.entries(CALL_KINDS)) {
    if (!condition[list]?.length || (hooks?.some((hook) => definitionOf(hook).kind === kind) ?? true))
      continue;
    const message = `The Plugin has no ${kind} hook, so this narrows nothing. Add such a hook, or remove it.`;
    problems.push({ path: [list], message });
  }
  for (const field of ['tenantIds', 'userPatterns', 'serverIds'] as const) {
    if (!condition[field]?.length || !hooks?.every((hook) => definitionOf(hook).isBeforeAuthentication))
      continue;
    const message = `This never matches: it is not known yet when ${hooks.join(' and ')} runs. Remove it.`;
    problems.push({ path: [field], message });
  }
  if (tenant !== undefined && condition.tenantIds?.length && !condition.tenantIds.includes(tenant)) {
    problems.push({
      path: ['tenantIds'],
      message: `This never matches: it applies to tenant ${tenant} alone. Remove it.`,
    });
  }
  return problems;
}

function whyNeverNamed(
  field: (typeof LISTS)[number] | 'serverIds' | 'tenantIds',
  name: string,
  names: Names,
): string | undefined {
  if (name.includes('*')) return 'Conditions compare whole names, and * is no wildcard. List each name.';
  if (field === 'tools' && names.mayBeTool?.(name) === false) {
    return "It has no upstream's prefix, and is no REST tool. Write the name as /mcp lists it.";
  }
  if (field === 'serverIds' && names.mayBeServer?.(name) === false) return 'Name an upstream of the Gateway.';
  return undefined;
}

function strayNames(condition: Condition, names: Names): Problem[] {
  return ([...LISTS, 'serverIds', 'tenantIds'] as const).flatMap((field) =>
    (condition[field] ?? []).flatMap((name, index) => {
      const why = whyNeverNamed(field, name, names);
      return why === undefined ? [] : [{ path: [field, index], message: `"${name}" never matches. ${why}` }];
    }),
  );
}

function hooksOf(plugin: PluginEntry, override?: Placement): Placed['hooks'] {
  // A tool's chain takes the place of the hooks.
  if (plugin.chainOnly) return undefined;
  return override?.hooks ?? plugin.placement.hooks ?? builtinOf(plugin)?.hooks;
}

/** Conditions that can never match, or that narrow nothing. */
export function reviewConditions(config: GatewayConfig): ResourceProblem[] {
  const names = namesOf(config);
  const review = (
    id: string,
    at: Problem['path'],
    { conditions = [] }: Placement,
    placed: Placed,
  ): ResourceProblem[] =>
    conditions.flatMap((condition, index) =>
      [...misplacedLists(condition, placed), ...strayNames(condition, names)].map(({ path, message }) => ({
        id,
        path: [...at, 'conditions', index, ...path],
        message,
      })),
    );

  const byName = new Map(config.plugins.map((plugin) => [plugin.name, plugin]));
  return [
    ...config.plugins.flatMap((plugin) =>
      review(plugin.id, [], plugin.placement, { hooks: hooksOf(plugin), tenant: plugin.tenant }),
    ),
    ...config.tenants.flatMap(({ id, name, overrides }) =>
      overrides.flatMap(({ plugin, placement }, index) => {
        const base = byName.get(plugin);
        return base
          ? review(id, ['plugins', index], placement, { hooks: hooksOf(base, placement), tenant: name })
          : [];
      }),
    ),
  ];
}
