// What a tool's input schema says of its arguments.
import type { RuleTarget } from '../../../pipeline/rules.ts';
import { isJsonObject } from '../../../util/json.ts';

const ADMIT_OTHERS = ['additionalProperties', 'patternProperties', 'allOf', 'anyOf', 'oneOf', 'if', '$ref'];

/** The argument's own schema, if the tool lists it. */
export function propertyOf({ definition }: RuleTarget, name: string): unknown {
  const properties = isJsonObject(definition?.inputSchema) && definition.inputSchema.properties;
  return isJsonObject(properties) && Object.hasOwn(properties, name) ? properties[name] : undefined;
}

/** Whether the schema lists all the tool's arguments, and this is none of them. */
export function lacks(tool: RuleTarget, name: string): boolean {
  const schema = tool.definition?.inputSchema;
  if (!isJsonObject(schema) || ADMIT_OTHERS.some((keyword) => schema[keyword])) return false;
  return isJsonObject(schema.properties) && propertyOf(tool, name) === undefined;
}

/** A server ignores an argument that its tool lacks, whereas a REST tool sends every argument on. */
export function ignores(tool: RuleTarget, name: string): boolean {
  return lacks(tool, name) && !tool.serverId?.startsWith('rest:');
}
