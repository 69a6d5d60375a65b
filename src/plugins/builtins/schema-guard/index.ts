import { z } from 'zod';
import { messageOf } from '../../../util/errors.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { HookResult } from '../../../pipeline/plugin.ts';
import { defineBuiltin, type ConfigRemark } from '../define.ts';
import { nameMap } from '../shared/name-map.ts';
import { ANSWERS_KEY, EXTRAS_KEY, isPartial } from '../shared/partial.ts';
import { compileSchema, type Validator } from './validator.ts';

const MAX_ERRORS = 10;
const MAX_PATH_LENGTH = 200;

const schemas = nameMap(z.record(z.string(), z.unknown())).nullish();

const configSchema = z.strictObject({
  arg_schemas: schemas.describe("A JSON Schema for a tool's arguments, by the tool's exact name."),
  result_schemas: schemas.describe("A JSON Schema for a tool's result, by the tool's exact name."),
  result_target: z
    .enum(['result', 'structured_content'])
    .default('result')
    .describe(
      'What those describe: the whole MCP `result`, or the `structured_content` of a call that worked.',
    ),
  block_on_violation: z.boolean().default(true).describe('If false, errors are only reported in metadata.'),
});
type Config = z.infer<typeof configSchema>;

export const schemaGuard = defineBuiltin({
  name: 'schema_guard',
  description: "Checks tools' arguments and results against JSON Schemas.",
  kinds: ['plugins.schema_guard.schema_guard.SchemaGuardPlugin'],
  hooks: ['tool_pre_invoke', 'tool_post_invoke'],
  config: configSchema,
  actsBy: ({ block_on_violation }) => (block_on_violation ? 'blocking' : undefined),
  review: (config) => [...reviewSchemas(config, 'arg_schemas'), ...reviewSchemas(config, 'result_schemas')],
  create(config) {
    const argValidators = validatorsOf(config.arg_schemas);
    const resultValidators = validatorsOf(config.result_schemas);

    function verdict(errors: string[], code: string, description: string): HookResult<never> {
      if (errors.length === 0 || !config.block_on_violation) return { metadata: { schema_errors: errors } };
      const violation = { code, reason: 'Schema validation failed', description, details: { errors } };
      return { continueProcessing: false, violation };
    }

    return {
      handlers: {
        tool_pre_invoke({ name, args }) {
          const validator = argValidators.get(name);
          if (!validator) return undefined;
          const { [ANSWERS_KEY]: _answers, [EXTRAS_KEY]: _extras, ...toolArgs } = args;
          const errors = errorsOf(validator, toolArgs, 'instancePath');
          return verdict(errors, 'SCHEMA_GUARD_ARGS', 'Arguments do not conform to schema');
        },

        tool_post_invoke({ name, result }) {
          const validator = resultValidators.get(name);
          if (!validator || isPartial(result)) return undefined;
          let value = result;
          if (config.result_target === 'structured_content') {
            if (isJsonObject(result) && result.isError === true) return undefined;
            value = isJsonObject(result) ? result.structuredContent : undefined;
          }
          // A refused result's keys may be data, so its errors point into the schema.
          const errors =
            value === undefined ? ['The result is missing'] : errorsOf(validator, value, 'schemaPath');
          return verdict(errors, 'SCHEMA_GUARD_RESULT', 'Result does not conform to schema');
        },
      },
    };
  },
});

function errorsOf(validator: Validator, value: unknown, path: 'instancePath' | 'schemaPath'): string[] {
  const problems = validator.problemsOf(value).slice(0, MAX_ERRORS);
  return problems.map((problem) => `${problem[path].slice(0, MAX_PATH_LENGTH) || '/'}: ${problem.message}`);
}

function validatorsOf(byTool: Config['arg_schemas']): Map<string, Validator> {
  return new Map(Object.entries(byTool ?? {}).map(([tool, schema]) => [tool, validatorOf(tool, schema)]));
}

function validatorOf(tool: string, schema: JsonObject): Validator {
  try {
    return compileSchema(schema);
  } catch (cause) {
    throw new Error(`The schema of ${tool} cannot be used: ${messageOf(cause)}`, { cause });
  }
}

function reviewSchemas(config: Config, key: 'arg_schemas' | 'result_schemas'): ConfigRemark[] {
  return Object.entries(config[key] ?? {}).flatMap(([tool, schema]): ConfigRemark[] => {
    try {
      if (!validatorOf(tool, schema).usesFormat) return [];
      const message = `The schema of ${tool} uses format, which is not checked. Add a pattern to enforce it.`;
      return [{ severity: 'warning', key, message }];
    } catch (error) {
      return [{ severity: 'error', key, message: messageOf(error) }];
    }
  });
}
