import type { PluginEntry } from '../../../api/config.ts';
import { HOOK_NAMES } from '../../../api/hooks.ts';
import type { StatedVerdict, TrialCall } from '../../../api/policy/case.ts';
import { InspectionError } from '../../../net/inspection/client.ts';
import { PluginError } from '../../../pipeline/plugin-error.ts';
import type { HookResult, PluginInstance } from '../../../pipeline/plugin.ts';
import { suggest } from '../../../util/problems.ts';

const REASON = 'The case says so';

function answer({ verdict, code }: StatedVerdict): HookResult<never> | undefined {
  if (verdict === 'error') throw new PluginError(code ?? 'PLUGIN_ERROR', `${REASON}.`);
  if (verdict === 'allow') return undefined;
  return {
    continueProcessing: false,
    violation: { code: code ?? 'BLOCKED', reason: REASON, description: '' },
  };
}

function instanceOf(stated: StatedVerdict): PluginInstance {
  const answersOn = (hook: string): boolean => stated.hook === undefined || stated.hook === hook;
  return {
    handlers: Object.fromEntries(
      HOOK_NAMES.map((hook) => [hook, () => (answersOn(hook) ? answer(stated) : undefined)]),
    ),
  };
}

/** Stubs for the plugins whose verdicts a case states. Their modes and onError still decide what follows. */
export function statedPlugins(
  { verdicts = {} }: TrialCall,
  plugins: readonly PluginEntry[],
): Map<string, PluginInstance> {
  const names = plugins.map(({ name }) => name);
  return new Map(
    Object.entries(verdicts).map(([name, stated]) => {
      if (!names.includes(name)) {
        throw new InspectionError(
          400,
          `verdicts: The chain has no Plugin "${name}". ${suggest(name, names)}`,
        );
      }
      return [name, instanceOf(typeof stated === 'string' ? { verdict: stated } : stated)];
    }),
  );
}
