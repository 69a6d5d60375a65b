import { pointerParts, valueAt } from '../../util/json-pointer.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { schemaFault } from '../../rest/schema-fault.ts';
import { wordSet } from '../../util/words.ts';

const PLAIN = wordSet(`type title description default examples deprecated readOnly writeOnly format enum const
  multipleOf minimum maximum exclusiveMinimum exclusiveMaximum minLength maxLength pattern minItems maxItems
  uniqueItems minContains maxContains minProperties maxProperties required dependentRequired contentEncoding
  contentMediaType`);
const NESTED = wordSet(`items prefixItems contains additionalProperties propertyNames unevaluatedItems
  unevaluatedProperties not if then else allOf anyOf oneOf`);
const NESTED_BY_NAME = wordSet('properties patternProperties dependentSchemas');
/** Not reported as left out: the definitions that are referenced are copied to `$defs`. */
const CONTAINERS = wordSet('$schema $defs definitions');

/** A part of a document that cannot be expressed as a tool. */
export class UnusableError extends Error {}

/** Runs `work`. If that throws an `UnusableError`, its message goes to `report`. */
export function attempt<Value>(work: () => Value, report: (why: string) => void): Value | undefined {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof UnusableError)) throw error;
    report(error.message);
    return undefined;
  }
}

/** Follows `$ref`s inside `root` to the object that they lead to. Fields beside a `$ref` win. */
export function dereference(root: unknown, value: unknown): unknown {
  const seen = new Set<string>();
  let found = value;
  while (isJsonObject(found) && typeof found.$ref === 'string') {
    const { $ref, ...beside } = found;
    if (seen.has($ref)) throw new UnusableError(`The reference ${$ref} leads only to itself.`);
    seen.add($ref);
    const target = referenced(root, $ref);
    found = isJsonObject(target) ? { ...target, ...beside } : target;
  }
  return found;
}

function referenced(root: unknown, reference: string): unknown {
  if (!/^#(\/|$)/.test(reference)) {
    throw new UnusableError(
      'It refers to another file or to an anchor. Bundle the document into one file first.',
    );
  }
  const target = valueAt(root, pointerParts(reference));
  if (target === undefined) throw new UnusableError(`The reference ${reference} leads nowhere.`);
  return target;
}

/** Rewrites OpenAPI's schemas, and those of older drafts, as one self-contained JSON Schema 2020-12. */
export class SchemaTranslator {
  /** The keywords that could not be kept. */
  readonly leftOut = new Set<string>();
  readonly #root: unknown;
  readonly #absentFields: 'readOnly' | 'writeOnly';
  /** The name under `$defs` of each reference met so far. */
  readonly #names = new Map<string, string>();

  constructor(root: unknown, direction: 'request' | 'reply') {
    this.#root = root;
    this.#absentFields = direction === 'request' ? 'readOnly' : 'writeOnly';
  }

  /** Translates a whole schema, and adds what it refers to. */
  translate(schema: unknown): JsonObject {
    const top = this.#convert(dereference(this.#root, schema));
    const definitions: [string, unknown][] = [];
    // The map grows as it is walked, until every reference has its definition.
    for (const [reference, name] of this.#names) {
      definitions.push([name, this.#convert(referenced(this.#root, reference))]);
    }
    const $defs = Object.fromEntries(definitions);
    return { ...(isJsonObject(top) && top), ...(definitions.length > 0 && { $defs }) };
  }

  #convert(schema: unknown): unknown {
    if (Array.isArray(schema)) return schema.map((item) => this.#convert(item));
    if (!isJsonObject(schema)) return schema;

    const { nullable, ...keywords } = modernised(schema);
    const converted: JsonObject = {};
    for (const [keyword, setting] of Object.entries(keywords)) {
      const kept = this.#settingFor(keyword, setting, schema);
      if (kept !== undefined) converted[keyword] = kept;
      else if (!CONTAINERS.has(keyword)) this.leftOut.add(keyword);
    }
    return nullable === true ? orNull(converted) : converted;
  }

  #settingFor(keyword: string, setting: unknown, schema: JsonObject): unknown {
    if (keyword === '$ref' && typeof setting === 'string') return `#/$defs/${this.#nameOf(setting)}`;
    if (NESTED.has(keyword)) return this.#convert(setting);
    if (NESTED_BY_NAME.has(keyword) && isJsonObject(setting)) {
      return Object.fromEntries(Object.entries(setting).map(([name, each]) => [name, this.#convert(each)]));
    }
    if (keyword === 'required') {
      return Array.isArray(setting)
        ? setting.filter((name) => !this.#isAbsent(schema, String(name)))
        : undefined;
    }
    if (keyword === 'pattern' && schemaFault({ pattern: setting })) return undefined;
    return PLAIN.has(keyword) ? setting : undefined;
  }

  /** In OpenAPI a read-only field is required only of replies, and a write-only one only of requests. */
  #isAbsent(schema: JsonObject, name: string): boolean {
    const field = dereference(this.#root, valueAt(schema, ['properties', name]));
    return isJsonObject(field) && field[this.#absentFields] === true;
  }

  #nameOf(reference: string): string {
    const known = this.#names.get(reference);
    if (known !== undefined) return known;
    const base = (pointerParts(reference).at(-1) ?? 'root').replaceAll(/[^\w.-]/g, '_');
    const isTaken = this.#names.values().some((name) => name === base);
    const name = isTaken ? `${base}--${this.#names.size}` : base;
    this.#names.set(reference, name);
    return name;
  }
}

function modernised(schema: JsonObject): JsonObject {
  const { example, ...modern } = schema;
  if (example !== undefined) modern.examples ??= [example];
  if (isJsonObject(modern.examples)) modern.examples = Object.values(modern.examples);

  for (const [flag, bound] of [
    ['exclusiveMinimum', 'minimum'],
    ['exclusiveMaximum', 'maximum'],
  ] as const) {
    if (modern[flag] === false) delete modern[flag];
    if (modern[flag] !== true) continue;
    modern[flag] = modern[bound];
    delete modern[bound];
  }

  if (!Array.isArray(modern.items)) return modern;
  const { items: prefixItems, additionalItems, ...others } = modern;
  return { ...others, prefixItems, ...(additionalItems !== undefined && { items: additionalItems }) };
}

function orNull(schema: JsonObject): JsonObject {
  const { type, enum: values } = schema;
  if (typeof type !== 'string' || ['$ref', 'allOf', 'anyOf', 'oneOf'].some((keyword) => keyword in schema)) {
    return { anyOf: [schema, { type: 'null' }] };
  }
  const allowed = Array.isArray(values) && { enum: [...new Set<unknown>([...(values as unknown[]), null])] };
  return { ...schema, type: [...new Set([type, 'null'])], ...allowed };
}

export function leftOutMessage({ leftOut }: SchemaTranslator): string | undefined {
  if (leftOut.size === 0) return undefined;
  const why = leftOut.has('pattern') ? ' A pattern cannot have look-around or backreferences.' : '';
  return `Left out of the schema, and so not checked: ${[...leftOut].join(', ')}.${why}`;
}
