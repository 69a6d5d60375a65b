import { z } from 'zod';

type Schema = z.core.JSONSchema.JSONSchema;

const TYPE_WORDS: Record<string, string> = { string: 'text', object: 'map', array: 'list' };

function asSchema(value: unknown): Schema {
  return typeof value === 'object' && value !== null ? (value as Schema) : {};
}

function isSecretReference({ properties = {} }: Schema): boolean {
  return Object.keys(properties).join() === 'secretKeyRef';
}

function typeOf(schema: Schema): string {
  if (schema.enum) return schema.enum.map((value) => `\`${value}\``).join(', ');
  if (isSecretReference(schema)) return '`{secretKeyRef: {name, key}}`';
  if (schema.type === 'array') return `list of ${typeOf(asSchema(schema.items))}`;
  const choices =
    schema.anyOf?.map(typeOf) ?? [schema.type ?? 'any'].flat().map((type) => TYPE_WORDS[type] ?? type);
  return [...new Set(choices)].filter((choice) => choice !== 'null' && choice !== '').join(' or ');
}

function rowsOf(schema: Schema, prefix: string): string[] {
  if (schema.type === 'array') return rowsOf(asSchema(schema.items), `${prefix}[]`);
  if (schema.anyOf) return schema.anyOf.flatMap((choice) => rowsOf(choice, prefix));
  if (isSecretReference(schema) || prefix.endsWith('secretKeyRef')) return [];

  return Object.entries(schema.properties ?? {}).flatMap(([name, value]) => {
    const field = asSchema(value);
    const path = prefix === '' ? name : `${prefix}.${name}`;
    const notes = [
      schema.required?.includes(name) ? '**Required.**' : '',
      field.description ?? '',
      field.default === undefined ? '' : `Default: \`${JSON.stringify(field.default)}\`.`,
    ];
    const meaning = notes.filter(Boolean).join(' ').replaceAll(/[|<]/g, '\\$&');
    return [`| \`${path}\` | ${typeOf(field)} | ${meaning} |`, ...rowsOf(field, path)];
  });
}

/** A Markdown table of every field of a schema. */
export function fieldTable(schema: z.ZodType): string {
  const json = z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' });
  return ['| Field | Type | Meaning |', '|---|---|---|', ...rowsOf(json, '')].join('\n');
}
