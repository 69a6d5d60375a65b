import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';

const PLAIN_KEYWORDS = new Set([
  'type',
  'description',
  'format',
  'enum',
  'pattern',
  'required',
  'nullable',
  'minimum',
  'maximum',
  'exclusiveMinimum',
  'exclusiveMaximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'maxProperties',
]);

const FREE_FORM = { 'x-kubernetes-preserve-unknown-fields': true };

function isAnything(schema: unknown): boolean {
  return isJsonObject(schema) && Object.keys(schema).every((keyword) => keyword === 'description');
}

function convertKeyword(keyword: string, value: unknown, path: string): JsonObject {
  if (keyword === 'properties' && isJsonObject(value)) {
    const fields = Object.entries(value).map(([name, field]) => {
      if (!isJsonObject(field) || field.description === undefined) throw new Error(`Describe ${path}.${name}.`);
      return [name, convert(field, `${path}.${name}`)];
    });
    return { properties: Object.fromEntries(fields) };
  }
  if (keyword === 'items') return { items: convert(value, `${path}[]`) };
  if (keyword === 'additionalProperties') {
    // The API server refuses or prunes unknown fields by itself, and does not accept `false`.
    if (value === false) return {};
    return isAnything(value) ? FREE_FORM : { additionalProperties: convert(value, `${path}.*`) };
  }
  // A safe integer's own bounds say nothing.
  if (typeof value === 'number' && Math.abs(value) === Number.MAX_SAFE_INTEGER) return {};
  if (PLAIN_KEYWORDS.has(keyword) || keyword.startsWith('x-kubernetes-')) return { [keyword]: value };
  throw new Error(`${path} needs "${keyword}", which a CRD cannot have.`);
}

function convert(schema: unknown, path: string): JsonObject {
  if (!isJsonObject(schema)) throw new Error(`${path} has no schema.`);
  if (isAnything(schema)) return { ...schema, ...FREE_FORM };

  const isIntOrString = schema['x-kubernetes-int-or-string'] === true;
  const keywords = Object.entries(schema).filter(([keyword]) => !(isIntOrString && keyword === 'anyOf'));
  const converted = keywords.flatMap(([keyword, value]) => Object.entries(convertKeyword(keyword, value, path)));
  return Object.fromEntries(converted);
}

/** A zod schema as a CRD can hold it. Throws on what a CRD cannot say, and on a field with no description. */
export function structuralSchema(schema: z.ZodType, name: string): JsonObject {
  return convert(z.toJSONSchema(schema, { target: 'openapi-3.0', io: 'input' }), name);
}
