import type { Decision } from '../../../api/policy/decision.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { Target } from '../../target.ts';
import type { TrialContext } from './context.ts';

/** As far as rules read it: from the case, else from its server's list, else from the Gateway's REST tools. */
export function definitionIn(
  { trial, revision, spec }: TrialContext,
  target: Target,
): JsonObject | undefined {
  const { kind, name, serverId } = target;
  const { annotations: stated = {} } = trial;
  if (kind !== 'tool') return undefined;
  if (Object.hasOwn(stated, name)) return { name, annotations: stated[name] };
  const listed = revision.upstreams.catalogue().lists.tools.get(name);
  if (listed !== undefined && listed.serverId === serverId) return listed.definition;
  const rest = spec.restTools?.find((tool) => tool.name === name);
  return rest && { name, annotations: rest.annotations };
}

/** A rule that went by MCP's defaults may do otherwise on the real tool. */
export function annotationsWarning(
  { revision }: TrialContext,
  target: Target | undefined,
  { tenant, steps }: Decision,
): string | undefined {
  if (target?.kind !== 'tool' || target.definition !== undefined) return undefined;
  const ran = revision.plugins.chain
    .rulesFor(tenant)
    .filter(({ name }) => steps.some(({ plugin }) => plugin === name));
  if (!ran.some(({ instance }) => instance.rules?.readsAnnotations(target))) return undefined;
  const example = `annotations: { ${target.name}: { readOnlyHint: true } }`;
  return `A rule reads this tool's annotations, which are not known here, so it saw MCP's defaults. State them, as in ${example}.`;
}
