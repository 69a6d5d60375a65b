import { isJsonObject, type JsonObject } from '../../../util/json.ts';

/** What the scanner could make of a value, as far as a schema tells of it. */
export interface Exposure {
  /** `keys` lead to the value from the root. They are undefined where the schema does not tell them. */
  mayMaskNumber(keys: readonly string[] | undefined): boolean;
  mayMaskText(text: string, keys: readonly string[] | undefined): boolean;
}

type Keys = readonly string[] | undefined;

const MARK = 'MASKED_';
const HOLDS_PLACEHOLDER = { type: 'string', pattern: MARK };
const LIMITS_OF_TEXT = ['format', 'pattern', 'minLength', 'maxLength'];
/** They stay outside the `anyOf`, where readers and references look for them. */
const ABOUT_THE_VALUE = new Set([
  '$id',
  '$schema',
  '$anchor',
  '$defs',
  'definitions',
  'title',
  'description',
  'default',
]);
/** Their schemas describe the same value, or the items of a list, which go by the list's key. */
const SAME_KEY = [
  'items',
  'prefixItems',
  'additionalItems',
  'unevaluatedItems',
  'contains',
  'anyOf',
  'allOf',
  'oneOf',
  'then',
  'else',
];
const ANY_KEY = ['additionalProperties', 'unevaluatedProperties', 'propertyNames'];
const MAPS_OF_ANY_KEY = ['patternProperties', '$defs', 'definitions'];

/** A schema that also admits a placeholder wherever one could stand. It is the same object if it already does. */
export function loosened(schema: JsonObject, exposure: Exposure): JsonObject {
  const result = new Loosening(schema, exposure).of(schema, []);
  return isJsonObject(result) && JSON.stringify(result) !== JSON.stringify(schema) ? result : schema;
}

/** By another plugin of the chain. */
function isLoosened({ anyOf }: JsonObject): boolean {
  return Array.isArray(anyOf) && anyOf.includes(HOLDS_PLACEHOLDER);
}

class Loosening {
  readonly #exposure: Exposure;
  /** Then `oneOf` cannot be renamed. */
  readonly #refersIntoOneOf: boolean;

  constructor(root: JsonObject, exposure: Exposure) {
    this.#exposure = exposure;
    this.#refersIntoOneOf = JSON.stringify(root).includes('/oneOf/');
  }

  of(schema: unknown, keys: Keys): unknown {
    if (Array.isArray(schema)) return schema.map((each) => this.of(each, keys));
    if (!isJsonObject(schema) || isLoosened(schema)) return schema;
    const own = this.#withLooseMembers(schema, keys);
    if (!this.#refusesPlaceholder(schema, keys)) return own;

    const entries = Object.entries(own);
    const limits = Object.fromEntries(entries.filter(([keyword]) => !ABOUT_THE_VALUE.has(keyword)));
    const about = Object.fromEntries(entries.filter(([keyword]) => ABOUT_THE_VALUE.has(keyword)));
    return { ...about, anyOf: [limits, HOLDS_PLACEHOLDER] };
  }

  #refusesPlaceholder(schema: JsonObject, keys: Keys): boolean {
    const types: unknown[] = [schema.type ?? 'string'].flat();
    const listed: unknown[] = 'const' in schema ? [schema.const] : [schema.enum ?? []].flat();
    if (listed.length > 0) return listed.some((value) => this.#mayMask(value, keys));
    if (types.includes('string')) return LIMITS_OF_TEXT.some((keyword) => keyword in schema);
    return (types.includes('number') || types.includes('integer')) && this.#exposure.mayMaskNumber(keys);
  }

  #mayMask(value: unknown, keys: Keys): boolean {
    if (typeof value === 'string') return this.#exposure.mayMaskText(value, keys);
    return typeof value === 'number' && this.#exposure.mayMaskNumber(keys);
  }

  #withLooseMembers(schema: JsonObject, keys: Keys): JsonObject {
    const loose = { ...schema };
    const loosenMap = (keyword: string, keysOf: (name: string) => Keys): void => {
      const map = schema[keyword];
      if (!isJsonObject(map)) return;
      const members = Object.entries(map).map(([name, member]) => [name, this.of(member, keysOf(name))]);
      loose[keyword] = Object.fromEntries(members);
    };
    for (const keyword of SAME_KEY) if (keyword in schema) loose[keyword] = this.of(schema[keyword], keys);
    for (const keyword of ANY_KEY)
      if (keyword in schema) loose[keyword] = this.of(schema[keyword], undefined);
    for (const keyword of MAPS_OF_ANY_KEY) loosenMap(keyword, () => undefined);
    loosenMap('properties', (name) => [...(keys ?? []), name]);

    // A masked key no longer matches its pattern.
    if (isJsonObject(loose.patternProperties) && schema.additionalProperties === false) {
      loose.patternProperties = { ...loose.patternProperties, [MARK]: {} };
    }
    return this.#withoutOneOf(loose, schema);
  }

  /** A placeholder may fit several of the choices. */
  #withoutOneOf({ oneOf, ...rest }: JsonObject, original: JsonObject): JsonObject {
    if (oneOf === undefined) return rest;
    const written = JSON.stringify(oneOf);
    const isAffected = written !== JSON.stringify(original.oneOf) || written.includes('"$ref"');
    if (!isAffected || this.#refersIntoOneOf) return { ...original, ...rest, oneOf };
    if (rest.anyOf === undefined) return { ...rest, anyOf: oneOf };
    return { ...rest, allOf: [rest.allOf ?? [], { anyOf: oneOf }].flat() };
  }
}
