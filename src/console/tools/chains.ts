import { z } from 'zod';
import { CHAIN_SHORT_NAMES } from '../../api/fields/rest-tool.ts';
import { chainName } from '../../compile/plugin.ts';
import { objectKey, type ObjectName } from '../../kube/objects.ts';
import { formatProblem, suggest, type Problem } from '../../util/problems.ts';
import type { StoredTool, UserAccess } from '../access.ts';
import { invalid } from '../failure.ts';
import { gatewayKeyOf } from '../summaries.ts';
import { validPart } from './show.ts';

const CHAINS = [
  ['pluginChainPre', 'plugin_chain_pre'],
  ['pluginChainPost', 'plugin_chain_post'],
] as const;

const builtinSpec = z.object({ builtin: z.string() });

function entriesOf(stored: StoredTool | undefined): { field: string; name: string }[] {
  const tool = stored && validPart(stored);
  return CHAINS.flatMap(([key, field]) => (tool?.[key] ?? []).map((name) => ({ field, name })));
}

/**
 * Refuses a new chain entry that names no Plugin, and returns a warning for each short name that has none yet.
 * Where the caller may not list Plugins it says nothing, as either answer would tell what is there.
 */
export async function reviewChains(
  access: UserAccess,
  gateway: ObjectName,
  tool: StoredTool,
  before: StoredTool | undefined,
): Promise<string[]> {
  const plugins = (await access.list('Plugin')).filter(
    (plugin) => gatewayKeyOf('Plugin', plugin) === objectKey(gateway),
  );
  const names = plugins.map(({ metadata }) => chainName(metadata, gateway));
  const builtins = plugins.map(({ spec }) => builtinSpec.safeParse(spec).data?.builtin);
  const earlier = new Set(entriesOf(before).map(({ name }) => name));

  const problems: Problem[] = [];
  const warnings: Problem[] = [];
  for (const { field, name } of entriesOf(tool).filter((entry) => !earlier.has(entry.name))) {
    const [namespace = ''] = name.includes('/') ? name.split('/') : [gateway.namespace];
    if (!(await access.mayList('Plugin', namespace))) continue;
    const builtin = CHAIN_SHORT_NAMES.get(name);
    if (builtin === undefined && !names.includes(name)) {
      const advice = suggest(name, [...names, ...CHAIN_SHORT_NAMES.keys()]);
      problems.push({ path: [field], message: `Unknown plugin: ${name}. ${advice}` });
    } else if (builtin !== undefined && !builtins.includes(builtin)) {
      const message = `The tool refuses every call until the Gateway has a Plugin with builtin: ${builtin}.`;
      warnings.push({ path: [field], message });
    }
  }
  if (problems.length > 0) throw invalid(problems);
  return warnings.map(formatProblem);
}
