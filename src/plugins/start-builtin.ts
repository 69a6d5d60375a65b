import { check, formatPath } from '../api/problems.ts';
import type { Builtin, BuiltinHost } from './builtins/define.ts';
import { Running } from './running.ts';

export async function startBuiltin(builtin: Builtin, config: unknown, host: BuiltinHost): Promise<Running> {
  const parsed = check(builtin.config, config, ['config']);
  if (!parsed.ok) {
    throw new Error(parsed.problems.map(({ path, message }) => `${formatPath(path)}: ${message}`).join(' '));
  }
  const instance = await builtin.create(parsed.value, host);
  return new Running(instance, { builtin: builtin.name, defaultHooks: builtin.hooks });
}
