import type { ValidateFunction } from 'ajv';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';

const NOTICE =
  "The tool ran. A guardrail changed its structured result so that it no longer fits the tool's output schema, " +
  'so it is given as text.';

const validatorOf = memoize((schema: JsonObject) => compile(schema).catch(() => undefined));

/**
 * For a result that a plugin has edited. Clients throw away all of a result that breaks its schema, as a
 * masked address does where the format is `email`. They do show an error, so it becomes one, with its content.
 */
export async function fitToSchema(result: JsonObject, { outputSchema }: JsonObject): Promise<JsonObject> {
  if (!isJsonObject(outputSchema) || result.resultType !== 'complete') return result;
  const { structuredContent, ...rest } = result;
  if (structuredContent === undefined && result.isError === true) return result;

  const text = JSON.stringify(structuredContent) as string | undefined;
  if (text !== undefined && (await fits(JSON.parse(text), outputSchema))) return result;

  const content: unknown[] = Array.isArray(result.content) ? result.content : [];
  const hasCopy = content.some((block) => isJsonObject(block) && block.text === text);
  const added = text === undefined || hasCopy ? [NOTICE] : [text, NOTICE];
  return {
    ...rest,
    content: [...content, ...added.map((each) => ({ type: 'text', text: each }))],
    isError: true,
  };
}

/** A schema that cannot be compiled is left for the client to judge. */
async function fits(value: unknown, schema: JsonObject): Promise<boolean> {
  const validate = await validatorOf(schema);
  return validate?.(value) ?? true;
}

async function compile(given: JsonObject): Promise<ValidateFunction> {
  const [{ Ajv2020 }, formats, { RE2JS }] = await Promise.all([
    import('ajv/dist/2020.js'),
    import('ajv-formats'),
    import('re2js'),
  ]);
  // The patterns are an upstream's, so they run in linear time.
  const regExp = (pattern: string): { test(text: string): boolean; toString(): string } => {
    const compiled = RE2JS.compile(RE2JS.translateRegExp(pattern));
    return { test: (text) => compiled.matcher(text).find(), toString: () => pattern };
  };
  const code = { regExp: Object.assign(regExp, { code: 're2js' }) };
  const ajv = new Ajv2020({ strict: false, validateSchema: false, logger: false, code });
  formats.default.default(ajv);

  // Printing and parsing it turns raw numbers into plain ones.
  const { $schema: _dialect, $async: _async, ...schema } = JSON.parse(JSON.stringify(given)) as JsonObject;
  return ajv.compile(schema);
}
