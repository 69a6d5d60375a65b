import { createRequire } from 'node:module';
import type { Ajv, ErrorObject, Options } from 'ajv';
import type { JsonObject } from '../../../util/json.ts';
import { Pattern } from '../shared/pattern.ts';
import { meterKeywords } from './keywords.ts';
import { Subject, TooCostlyError } from './subject.ts';

export type Problem = Pick<ErrorObject, 'instancePath' | 'schemaPath' | 'message'>;

export interface Validator {
  problemsOf(value: unknown): Problem[];
  usesFormat: boolean;
}

interface AjvModule extends Pick<typeof import('ajv'), '_' | 'Name'> {
  default: new (options: Options) => Ajv;
}

const DEFAULT_DRAFT = 'https://json-schema.org/draft/2020-12/schema';
const DRAFTS = new Map([
  [DEFAULT_DRAFT, 'ajv/dist/2020.js'],
  ['https://json-schema.org/draft/2019-09/schema', 'ajv/dist/2019.js'],
  ['http://json-schema.org/draft-07/schema', 'ajv'],
]);

// Without references, no keyword meets a value twice, so only they can exhaust this allowance.
const BASE_ALLOWANCE = 1_000_000;
const PASSES_PER_KEYWORD = 4;

const OPTIONS: Options = {
  // An unknown keyword is refused, since a misspelt rule would check nothing.
  strictSchema: true,
  keywords: ['$anchor'],
  strictTypes: false,
  strictTuples: false,
  // The check that this turns off runs patterns on a backtracking engine.
  allowMatchingProperties: true,
  validateFormats: false,
  ownProperties: true,
  passContext: true,
  meta: false,
  validateSchema: false,
  logger: false,
  code: { regExp: Object.assign(linearPattern, { code: 'linearPattern' }) },
};

// Ajv loads on first use, and synchronously, because a review cannot wait.
const require = createRequire(import.meta.url);
const schemaCheckers = new Map<AjvModule, Ajv>();

/** Throws if the schema cannot be used. References resolve inside it alone: nothing is fetched. */
export function compileSchema(schema: JsonObject): Validator {
  const draft = draftOf(schema);
  assertWellFormed(schema, draft);

  const ajv = new draft.default(OPTIONS);
  const keywords = meterKeywords(ajv, draft);
  const validate = ajv.compile(schema);
  const weight = PASSES_PER_KEYWORD * Math.max(keywords.length, 1);

  function problemsOf(value: unknown): Problem[] {
    try {
      const subject = new Subject(value, (size) => BASE_ALLOWANCE + weight * size);
      return validate.call(subject, subject.value) ? [] : (validate.errors ?? []);
    } catch (error) {
      // A reference that leads to itself overflows the stack.
      if (!(error instanceof TooCostlyError || error instanceof RangeError)) throw error;
      return [{ instancePath: '', schemaPath: '#', message: error.message }];
    }
  }
  return { problemsOf, usesFormat: keywords.includes('format') };
}

function draftOf({ $schema = DEFAULT_DRAFT }: JsonObject): AjvModule {
  const path = typeof $schema === 'string' ? DRAFTS.get($schema.replace(/#$/, '')) : undefined;
  if (!path) throw new Error(`$schema must be one of ${[...DRAFTS.keys()].join(', ')}.`);
  return require(path) as AjvModule;
}

function assertWellFormed(schema: JsonObject, draft: AjvModule): void {
  // Such a validator answers with a promise, which would read as a pass.
  if (schema.$async) throw new Error('$async is not JSON Schema. Remove it.');
  // Ajv would skip the rule.
  if (JSON.stringify(schema).includes('"__proto__":')) throw new Error('A key cannot be named __proto__.');

  const checker = schemaCheckers.get(draft) ?? new draft.default({ logger: false });
  schemaCheckers.set(draft, checker);
  if (checker.validateSchema(schema) === true) return;
  throw new Error(checker.errorsText(checker.errors?.slice(0, 1), { dataVar: 'schema' }));
}

/** In JSON Schema, `\d` and `\w` are ASCII. Ajv tells patterns apart by their string form. */
function linearPattern(source: string): { test(text: string): boolean; toString(): string } {
  const pattern = new Pattern(`(?a)${source}`, { dialect: 'rust' });
  return { test: (text) => pattern.test(text), toString: () => source };
}
