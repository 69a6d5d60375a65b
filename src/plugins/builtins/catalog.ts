import type { PluginEntry } from '../../api/config.ts';
import type { Builtin } from './define.ts';
import * as list from './list.ts';

export const BUILTINS: readonly Builtin[] = Object.values<Builtin>(list);

export function builtinNamed(name: string): Builtin | undefined {
  return BUILTINS.find((builtin) => builtin.name === name);
}

/** Finds a built-in by its name, or by a `kind` of a CPEX config. */
export function builtinOfKind(kind: string): Builtin | undefined {
  return builtinNamed(kind) ?? BUILTINS.find((builtin) => builtin.kinds.includes(kind));
}

export function builtinOf({ runtime }: PluginEntry): Builtin | undefined {
  return runtime.type === 'builtin' ? builtinNamed(runtime.builtin) : undefined;
}
