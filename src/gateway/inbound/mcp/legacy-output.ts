import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { mapMembers } from '../../../util/members.ts';

// A modern tool's structured output is any JSON value. Legacy clients take only objects, so they get any
// other value, and its schema, under the key `result`.

function needsWrapping(outputSchema: unknown): outputSchema is JsonObject {
  return isJsonObject(outputSchema) && outputSchema.type !== 'object';
}

export function toolForLegacy(tool: JsonObject): JsonObject {
  if (!needsWrapping(tool.outputSchema)) return tool;
  const { $schema, ...schema } = tool.outputSchema;
  const result = schema.$id === undefined ? moveReferences(schema) : schema;
  return { ...tool, outputSchema: { $schema, type: 'object', properties: { result }, required: ['result'] } };
}

function moveReferences(schema: unknown): unknown {
  return mapMembers(schema, (value, key) =>
    key === '$ref' && typeof value === 'string'
      ? value.replace(/^#(?=\/|$)/, '#/properties/result')
      : moveReferences(value),
  );
}

export function resultForLegacy(result: JsonObject, tool: JsonObject): JsonObject {
  const { structuredContent } = result;
  if (structuredContent === undefined) return result;
  if (isJsonObject(structuredContent) && !needsWrapping(tool.outputSchema)) return result;
  return { ...result, structuredContent: { result: structuredContent } };
}
