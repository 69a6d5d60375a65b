import type { Ajv, CodeKeywordDefinition, FuncKeywordDefinition, KeywordCxt } from 'ajv';
import { canonicalJson } from '../../../api/json.ts';
import { breadthOf, type Subject } from './subject.ts';

type CodeTag = typeof import('ajv')._;

const REFERENCES = new Set(['$ref', '$dynamicRef', '$recursiveRef']);
/** Copying this many gathered errors costs about one step. */
const ERRORS_PER_STEP = 16;

// The validator is compiled with `passContext`, so `this` is the subject in each function below.

function spendOn(this: Subject, value: unknown, extra: number): void {
  this.spend(1 + breadthOf(value) + extra);
}

function identityOf(subject: Subject, value: unknown): string {
  const text = canonicalJson(value) ?? '';
  subject.spend(text.length);
  return text;
}

function oneOf(allowed: unknown[]): (this: Subject, value: unknown) => boolean {
  const identities = new Set(allowed.map(canonicalJson));
  return function (value) {
    return identities.has(identityOf(this, value));
  };
}

function areUnique(this: Subject, required: boolean, items: unknown[]): boolean {
  return !required || new Set(this.exact(items).map((item) => identityOf(this, item))).size === items.length;
}

// Ajv's own compare every pair of items, and call a value's `valueOf` or `toString` key as a function.
const COMPARISONS: (FuncKeywordDefinition & { keyword: string })[] = [
  {
    keyword: 'uniqueItems',
    type: 'array',
    validate: areUnique,
    error: { message: 'must not have duplicate items' },
  },
  { keyword: 'enum', compile: oneOf, error: { message: 'must be one of the allowed values' } },
  { keyword: 'const', compile: (value) => oneOf([value]), error: { message: 'must be the allowed value' } },
];

/**
 * Makes each keyword pay for its work, since references can apply one to a value exponentially often.
 * Returns the list of the keywords that are compiled from now on, once for each use.
 */
export function meterKeywords(ajv: Ajv, code: CodeTag): string[] {
  for (const comparison of COMPARISONS) {
    ajv.removeKeyword(comparison.keyword).addKeyword({ ...comparison, errors: false });
  }

  const used: string[] = [];
  for (const keyword of Object.keys(ajv.RULES.all)) {
    const definition = ajv.getKeyword(keyword);
    if (typeof definition !== 'object' || !('code' in definition)) continue;
    const generate: CodeKeywordDefinition['code'] = definition.code;
    const readsValue = definition.type.length > 0;

    definition.code = (context: KeywordCxt, ruleType?: string): void => {
      used.push(keyword);
      const spend = context.gen.scopeValue('func', { ref: spendOn });
      const extra = REFERENCES.has(keyword) ? code`errors / ${ERRORS_PER_STEP}` : 0;
      context.gen.code(code`${spend}.call(this, ${readsValue ? context.data : null}, ${extra})`);
      generate.call(definition, context, ruleType);
    };
  }
  return used;
}
