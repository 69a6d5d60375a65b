import type { Builtin } from '../../src/plugins/builtins/define.ts';
import { startBuiltin } from './builtins.ts';

/** Passes one tool result through a built-in. `output` is the result as a mode that can edit would forward it. */
export async function scanResult<Config>(builtin: Builtin<Config>, config: unknown, result: unknown) {
  const plugin = await startBuiltin(builtin, config);
  const answer = await plugin.call('tool_post_invoke', { name: 'search', result });
  const modified = answer.modifiedPayload as { result: unknown } | undefined;
  return { ...answer, output: modified ? modified.result : result };
}
