// Arguments that a rule must not go by, since the tool would not read them as the rule does.
import type { RuleCall } from '../../../pipeline/rules.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { Misfits } from './expression/evaluation.ts';
import type { Rule } from './selection.ts';
import { ignores, propertyOf } from './tool-schema.ts';

/** CEL's `size`, `in` and loops take more than one of these, so an expression cannot tell them apart by itself. */
const CONTAINERS = new Set<unknown>(['array', 'object', 'string']);

function typeOf(value: unknown): string | undefined {
  if (Array.isArray(value)) return 'array';
  if (isJsonObject(value)) return 'object';
  return typeof value === 'string' ? 'string' : undefined;
}

function isOtherContainer(value: unknown, property: unknown): boolean {
  const wanted = isJsonObject(property) ? property.type : undefined;
  const given = typeOf(value);
  return CONTAINERS.has(wanted) && given !== undefined && given !== wanted;
}

/**
 * Where a rule covers several tools and reads an argument that only some of them take, a harmless value for it would
 * get a call of the others past the rule.
 */
function belongsToOtherTools(name: string, rules: readonly Rule[], call: RuleCall): boolean {
  const readers = rules.filter(({ expression }) => expression?.reads.argumentNames.has(name));
  return [...call.listedTools()].some(
    (tool) => propertyOf(tool, name) !== undefined && readers.some(({ selects }) => selects(tool)),
  );
}

/** `names` are the arguments that `rules` read. */
export function misfitsIn(
  args: JsonObject,
  names: readonly string[],
  rules: readonly Rule[],
  call: RuleCall,
): Misfits | undefined {
  let misfits: Map<string, string> | undefined;
  for (const name of names) {
    if (!Object.hasOwn(args, name)) continue;
    const property = propertyOf(call.target, name);
    if (isOtherContainer(args[name], property))
      (misfits ??= new Map()).set(name, `"${name}" is not of the type that the tool takes.`);
    else if (property === undefined && ignores(call.target, name) && belongsToOtherTools(name, rules, call))
      (misfits ??= new Map()).set(name, `This tool does not take "${name}".`);
  }
  return misfits;
}
