import { pointerParts, valueAt } from '../../../util/json-pointer.ts';
import { isRawNumber, type JsonObject } from '../../../util/json.ts';
import { compileSchema, type Validator } from '../../../plugins/builtins/schema-guard/validator.ts';

/** How a value breaks a schema. It gives the type of what was received, and never the value. */
export interface Mismatch {
  /** The keyword that failed. */
  code: string;
  /** Its setting in the schema. */
  expected: unknown;
  received: string;
  path: string[];
  message: string;
}

const MAX_KEY_LENGTH = 128;

/** Compiled on first use, so that hundreds of tools do not slow a start. The compiler has checked it. */
export class LazySchema {
  readonly #schema: JsonObject;
  #validator: Validator | undefined;

  constructor(schema: JsonObject) {
    this.#schema = schema;
  }

  mismatchOf(value: unknown): Mismatch | undefined {
    if (value === undefined) {
      return {
        code: 'type',
        expected: 'JSON',
        received: 'nothing',
        path: [],
        message: 'The reply holds no JSON',
      };
    }
    this.#validator ??= compileSchema(this.#schema);
    // With alternatives, the last problem is the one that sums the others up.
    const problem = this.#validator.problemsOf(value).at(-1);
    if (problem === undefined) return undefined;

    const path = pointerParts(problem.instancePath);
    const keywordPath = pointerParts(problem.schemaPath);
    return {
      code: keywordPath.at(-1) ?? 'schema',
      expected: valueAt(this.#schema, keywordPath) ?? null,
      received: typeOf(valueAt(value, path)),
      path: path.map((key) => key.slice(0, MAX_KEY_LENGTH)),
      message: problem.message ?? 'is not valid',
    };
  }
}

function typeOf(value: unknown): string {
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'array';
  return isRawNumber(value) ? 'number' : typeof value;
}
