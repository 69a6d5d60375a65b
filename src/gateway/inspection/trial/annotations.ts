import type { Decision } from '../../../api/policy/decision.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { Target } from '../../target.ts';
import type { TrialContext } from './context.ts';

function knownDefinition(
  { revision, spec }: TrialContext,
  { name, serverId }: Target,
): JsonObject | undefined {
  const listed = revision.upstreams.catalogue().lists.tools.get(name);
  if (listed !== undefined && listed.serverId === serverId) return listed.definition;
  const rest = spec.restTools?.find((tool) => tool.name === name);
  return rest && { name, annotations: rest.annotations };
}

/** As far as rules read it. The case's annotations replace the tool's own, and leave its schema as it is. */
export function definitionIn(context: TrialContext, target: Target): JsonObject | undefined {
  const { kind, name } = target;
  if (kind !== 'tool') return undefined;
  const known = knownDefinition(context, target);
  const { annotations: stated = {} } = context.trial;
  return Object.hasOwn(stated, name) ? { ...known, name, annotations: stated[name] } : known;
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
