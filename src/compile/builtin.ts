import { configFromSecrets } from '../api/config.ts';
import { modernMode, type WrittenMode } from '../api/fields/hooks.ts';
import { workersOf } from '../api/fields/workers.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import type { HookName } from '../api/hooks.ts';
import type { PluginSpec } from '../api/plugin.ts';
import { builtinNamed, BUILTINS } from '../plugins/builtins/catalog.ts';
import type { Builtin } from '../plugins/builtins/define.ts';
import type { JsonObject } from '../util/json.ts';
import { check, suggest, type FieldPath } from '../util/problems.ts';
import type { Findings } from './findings.ts';
import type { Target } from './scope.ts';

const BAD_SECRET_VALUE =
  "The value in its Secret is not valid for this key. See the built-in's page for what is.";

export function findBuiltin(name: string, findings: Findings): Builtin | undefined {
  const builtin = builtinNamed(name);
  if (builtin === undefined) {
    const names = BUILTINS.map((known) => known.name);
    findings.error(['builtin'], `There is no built-in "${name}". ${suggest(name, names)}`);
  }
  return builtin;
}

export function checkBuiltinHooks(
  builtin: Builtin,
  hooks: readonly HookName[] = [],
  path: FieldPath,
  findings: Findings,
): void {
  for (const [index, hook] of hooks.entries()) {
    if (builtin.hooks.includes(hook)) continue;
    const message = `${builtin.name} has no ${hook} hook. Choose among ${builtin.hooks.join(', ')}.`;
    findings.error([...path, index], message);
  }
}

export interface BuiltinUse {
  builtin: Builtin;
  config: JsonObject;
  configFrom: PluginSpec['configFrom'];
  secretValues: Readonly<Record<string, string>>;
  gateway: GatewaySpec;
  trusted: boolean;
  runsOn: Target;
  mode?: WrittenMode;
}

/** Checks a config as the gateway will see it, with its values from Secrets in place. */
export function checkBuiltinConfig(use: BuiltinUse, path: FieldPath, findings: Findings): void {
  const { builtin, gateway, trusted, runsOn } = use;
  const fromSecrets = configFromSecrets(use.configFrom, use.secretValues);
  // The missing Secret has been reported, and the config cannot be judged without it.
  if ([...fromSecrets.values()].includes(undefined)) return;

  const checked = check(builtin.config, { ...use.config, ...Object.fromEntries(fromSecrets) });
  if (!checked.ok) {
    for (const problem of checked.problems) {
      // A message about a value may quote it, in any spelling.
      const mayQuoteSecret = fromSecrets.has(String(problem.path[0])) && !problem.isUnknownField;
      findings.error([...path, ...problem.path], mayQuoteSecret ? BAD_SECRET_VALUE : problem.message);
    }
    return;
  }
  warnOfIdleMode(use, checked.value, [...path.slice(0, -1), 'mode'], findings);
  const processes = (gateway.replicas ?? 1) * workersOf(gateway);
  const deployment = { processes, hasRedis: gateway.redis !== undefined, trusted, runsOn };
  for (const remark of builtin.review?.(checked.value, deployment) ?? []) {
    findings[remark.severity]([...path, remark.key], remark.message);
  }
}

/** Such a Plugin would be Ready, find what it looks for, and let it pass. */
function warnOfIdleMode(use: BuiltinUse, config: unknown, path: FieldPath, findings: Findings): void {
  const { name } = use.builtin;
  const { mode } = modernMode(use.mode, undefined);
  const actsBy = use.builtin.actsBy?.(config);
  const cannotBlock = mode === 'transform' || mode === 'audit' || mode === 'fire_and_forget';
  const isIdle =
    (actsBy?.includes('blocking') && cannotBlock) || (actsBy?.includes('editing') && mode === 'concurrent');
  if (isIdle) {
    const problem = `With this config ${name} acts by ${actsBy}, which ${use.mode} mode does not allow, so what it finds goes on.`;
    findings.warning(path, `${problem} Use sequential, with shadow: true to only watch.`);
  } else if (cannotBlock && use.config.block_on_detection === true) {
    findings.warning(
      path,
      `${use.mode} mode cannot block, so block_on_detection never does. Use sequential, or turn it off.`,
    );
  }
}
