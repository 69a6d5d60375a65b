// A list of tools is loaded once for all callers, so nothing that depends on a caller can apply to its hook.
import type { Placement } from '../api/fields/hooks.ts';
import type { PluginSpec } from '../api/plugin.ts';
import { builtinNamed } from '../plugins/builtins/catalog.ts';
import type { FieldPath } from '../util/problems.ts';
import type { Findings } from './findings.ts';

const HOOK = 'tool_definition';
const WHY = `${HOOK} runs once for all callers`;

function hooksOf({ hooks, builtin }: PluginSpec): readonly string[] {
  return hooks ?? builtinNamed(builtin ?? '')?.hooks ?? [];
}

/** Such a Plugin would be Ready, and check no definition. */
export function checkDefinitionHook(spec: PluginSpec, findings: Findings): void {
  if (!hooksOf(spec).includes(HOOK)) return;
  if (spec.tenantRef !== undefined) {
    findings.error(
      ['tenantRef'],
      `${WHY}, so a tenant's Plugin cannot be on it. Remove tenantRef, or that hook.`,
    );
  }
  if (spec.chainOnly) {
    findings.error(['chainOnly'], `No REST tool's chain runs ${HOOK}. Remove chainOnly, or that hook.`);
  }
  const needsCaller = (spec.conditions ?? []).map(({ tenantIds, userPatterns, contentTypes }) =>
    [tenantIds, userPatterns, contentTypes].some((values) => values?.length),
  );
  if (needsCaller.length > 0 && needsCaller.every(Boolean)) {
    const message = `${WHY}, so none of these can match there. Add an entry with only serverIds or tools, or remove that hook.`;
    findings.error(['conditions'], message);
  }
}

export function checkDefinitionOverride(
  override: Pick<Placement, 'hooks'>,
  plugin: PluginSpec,
  path: FieldPath,
  findings: Findings,
): void {
  const hooks = hooksOf(plugin);
  const isAdded = override.hooks?.includes(HOOK) && !hooks.includes(HOOK);
  const isOnlyHook = hooks.length === 1 && hooks[0] === HOOK && override.hooks === undefined;
  if (isAdded || isOnlyHook) {
    findings.error(
      path,
      `${WHY}, so a Tenant cannot change what happens there. Remove this override.`,
      'NotAllowed',
    );
  }
}
