import type { Ajv, CodeKeywordDefinition, KeywordCxt } from 'ajv';
import { canonicalJson } from '../../../util/json.ts';
import { breadthOf, STEP, type Subject } from './subject.ts';

type Codegen = Pick<typeof import('ajv'), '_' | 'Name'>;
type Test = (this: Subject, value: unknown) => boolean;

const REFERENCES = new Set(['$ref', '$dynamicRef', '$recursiveRef']);

// The validator is compiled with `passContext`, so `this` is the subject in each function below.

function spendOn(this: Subject, value: unknown, extra: number): void {
  this.spend(STEP + breadthOf(value) + extra);
}

function identityOf(subject: Subject, value: unknown): string {
  const text = canonicalJson(value) ?? '';
  subject.spend(STEP + text.length / 2);
  return text;
}

function oneOf(allowed: unknown[]): Test {
  const identities = new Set(allowed.map(canonicalJson));
  return function (value) {
    return identities.has(identityOf(this, value));
  };
}

function distinct(required: boolean): Test {
  return function (items) {
    if (!required || !Array.isArray(items)) return true;
    return new Set(this.exact(items).map((item) => identityOf(this, item))).size === items.length;
  };
}

// Ajv's own compare every pair of items, and call a value's `valueOf` or `toString` key as a function.
const COMPARISONS: { keyword: string; message: string; testOf: (setting: never) => Test }[] = [
  { keyword: 'uniqueItems', message: 'must not have duplicate items', testOf: distinct },
  { keyword: 'enum', message: 'must be one of the allowed values', testOf: oneOf },
  { keyword: 'const', message: 'must be the allowed value', testOf: (value) => oneOf([value]) },
];

/** Ajv notes evaluated keys in a plain object, where `constructor` would always seem to be among them. */
function forgetInherited(evaluated: unknown): void {
  if (typeof evaluated === 'object') Object.setPrototypeOf(evaluated, null);
}

/**
 * Makes each keyword pay for its work, since references can apply one to a value exponentially often.
 * Returns the list of the keywords that are compiled from now on, once for each use.
 */
export function meterKeywords(ajv: Ajv, { _: code, Name }: Codegen): string[] {
  const used: string[] = [];
  for (const { keyword, message, testOf } of COMPARISONS) {
    const compile = (setting: unknown): Test => {
      used.push(keyword);
      return testOf(setting as never);
    };
    ajv.removeKeyword(keyword).addKeyword({ keyword, compile, error: { message }, errors: false });
  }

  for (const keyword of Object.keys(ajv.RULES.all)) {
    const definition = ajv.getKeyword(keyword);
    if (typeof definition !== 'object' || !('code' in definition)) continue;
    const generate: CodeKeywordDefinition['code'] = definition.code;
    const readsValue = definition.type.length > 0;

    definition.code = (context: KeywordCxt, ruleType?: string): void => {
      used.push(keyword);
      const spend = context.gen.scopeValue('func', { ref: spendOn });
      // A reference that fails copies all the errors so far.
      const extra = REFERENCES.has(keyword) ? code`errors` : 0;
      context.gen.code(code`${spend}.call(this, ${readsValue ? context.data : null}, ${extra})`);
      if (keyword === 'unevaluatedProperties' && context.it.props instanceof Name) {
        const forget = context.gen.scopeValue('func', { ref: forgetInherited });
        context.gen.code(code`${forget}(${context.it.props})`);
      }
      generate.call(definition, context, ruleType);
    };
  }
  return used;
}
