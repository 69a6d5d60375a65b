export type JsonObject = Record<string, unknown>;

/** A number that a double cannot hold, kept as its source text. `JSON.stringify` writes it back unchanged. */
export interface RawNumber {
  readonly rawJSON: string;
}

// Node 24 has these; TypeScript's library may not describe them.
const json = JSON as unknown as {
  isRawJSON(value: unknown): value is RawNumber;
  rawJSON(text: string): RawNumber;
};

export function isRawNumber(value: unknown): value is RawNumber {
  // The engine's own test is a slow call, and this is asked of every map in every payload.
  if (typeof value !== 'object' || value === null) return false;
  return (value as Partial<RawNumber>).rawJSON !== undefined && json.isRawJSON(value);
}

export function rawNumber(text: string): RawNumber {
  return json.rawJSON(text);
}

/** The nearest number that JSON and protobuf both carry: never infinite, and never -0. */
export function numberOf(value: number | RawNumber): number {
  if (typeof value === 'number') return value;
  return Math.min(Math.max(Number(value.rawJSON), -Number.MAX_VALUE), Number.MAX_VALUE) || 0;
}

/** Whether its digits say more than its double does, as those of a 64-bit id may. */
export function isLongInteger(value: unknown): value is RawNumber {
  return isRawNumber(value) && /^-?[1-9]\d*$/.test(value.rawJSON);
}

/** For code that compares a value: a raw number as a number, and anything else as it is. */
export function plainValue(value: unknown): unknown {
  return isRawNumber(value) ? numberOf(value) : value;
}

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isRawNumber(value);
}

/** A map, and no instance of a class such as `Date`. */
export function isPlainObject(value: unknown): value is JsonObject {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || (prototype === null && !isRawNumber(value));
}

/** JSON with sorted keys, so that equal values give equal text. */
export function canonicalJson(value: unknown): string {
  return JSON.stringify(value, (_key, item: unknown) => (isJsonObject(item) ? withSortedKeys(item) : item));
}

function withSortedKeys(object: JsonObject): JsonObject {
  const keys = Object.keys(object).toSorted();
  return Object.fromEntries(keys.map((key) => [key, object[key]]));
}

export function jsonBytes(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

/** Leaves out the fields that are undefined, so that spreading the result over an object leaves those alone. */
export function withoutUnset<Fields extends object>(fields: Fields): Fields {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as Fields;
}
