import { z } from 'zod';
import { DEFINITIONS } from '../src/api/crds/definitions.ts';
import { API_VERSION, kind } from '../src/api/resource.ts';
import { BUILTINS } from '../src/plugins/builtins/catalog.ts';

/** Draft 7 is the newest that editors' YAML support knows in full. */
export function jsonSchemaOf(schema: z.ZodType): object {
  return z.toJSONSchema(schema, { target: 'draft-7', io: 'input', unrepresentable: 'any' });
}

function partOf(schema: z.ZodType): object {
  return { ...jsonSchemaOf(schema), $schema: undefined };
}

function fieldsAre(values: Record<string, string>): object {
  const properties = Object.entries(values).map(([field, value]) => [field, { const: value }]);
  return { required: Object.keys(values), properties: Object.fromEntries(properties) };
}

function when(condition: object, consequence: object): object {
  // oxlint-disable-next-line unicorn/no-thenable -- it is JSON Schema's keyword
  return { if: condition, then: consequence };
}

function pluginSpecSchema(): object {
  const named = { properties: { builtin: { enum: BUILTINS.map(({ name }) => name) } } };
  // A value that is required may come from a Secret instead.
  const configs = BUILTINS.map(({ name, config }) =>
    when(fieldsAre({ builtin: name }), {
      properties: { config: { ...partOf(config), required: undefined } },
    }),
  );
  return { allOf: [partOf(DEFINITIONS.Plugin.spec), named, ...configs] };
}

/** One schema for every document of a manifest file. It lets objects of other kinds through. */
export function manifestSchema(): object {
  const kinds = kind.options.map((each) => {
    const { description, spec } = DEFINITIONS[each];
    return when(fieldsAre({ apiVersion: API_VERSION, kind: each }), {
      description,
      required: ['metadata', 'spec'],
      properties: { spec: each === 'Plugin' ? pluginSpecSchema() : partOf(spec) },
    });
  });
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Hookgate manifest',
    properties: {
      apiVersion: { type: 'string', examples: [API_VERSION] },
      kind: { type: 'string', examples: kind.options },
    },
    allOf: kinds,
  };
}
