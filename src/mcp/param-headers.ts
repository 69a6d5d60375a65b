import { isJsonObject, isRawNumber, type JsonObject } from '../util/json.ts';
import { decodeHeaderValue, encodeHeaderValue } from './headers.ts';
import { objectAt } from './protocol.ts';

/** An argument that a modern request repeats in an Mcp-Param header. */
export interface HeaderMark {
  header: string;
  path: readonly string[];
}

const MARK = 'x-mcp-header';
const TOKEN = /^[-!#$%&'*+.^_`|~0-9A-Za-z]+$/;
const MIRRORED_TYPES: unknown[] = ['string', 'integer', 'boolean'];
/** These hold instances, not schemas. */
const DATA_KEYWORDS = new Set(['const', 'default', 'enum', 'examples']);

/** The marks of a tool's input schema, or undefined if one of them is not valid. */
export function headerMarksOf(inputSchema: unknown): HeaderMark[] | undefined {
  const marks: HeaderMark[] = [];

  /** `path` is undefined below any keyword but `properties`. */
  function collect(schema: unknown, path: string[] | undefined): boolean {
    if (Array.isArray(schema)) return schema.every((item) => collect(item, undefined));
    if (!isJsonObject(schema)) return true;

    const name = schema[MARK];
    if (name !== undefined) {
      if (!path?.length || typeof name !== 'string' || !TOKEN.test(name) || !isMirrored(schema.type))
        return false;
      marks.push({ header: `mcp-param-${name.toLowerCase()}`, path });
    }
    const properties = Object.entries(objectAt(schema, 'properties'));
    const others = Object.keys(schema).filter((key) => key !== 'properties' && !DATA_KEYWORDS.has(key));
    return (
      properties.every(([key, child]) => collect(child, path && [...path, key])) &&
      others.every((key) => collect(schema[key], undefined))
    );
  }

  const isValid =
    collect(inputSchema, []) && new Set(marks.map(({ header }) => header)).size === marks.length;
  return isValid ? marks : undefined;
}

function isMirrored(type: unknown): boolean {
  const types = [type].flat().filter((each) => each !== 'null');
  return types.length > 0 && types.every((each) => MIRRORED_TYPES.includes(each));
}

function valueAt(args: JsonObject, path: readonly string[]): string | number | boolean | undefined {
  let value: unknown = args;
  for (const key of path) value = isJsonObject(value) && Object.hasOwn(value, key) ? value[key] : undefined;
  if (isRawNumber(value)) return Number(value.rawJSON);
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean'
    ? value
    : undefined;
}

export function paramHeaders(marks: readonly HeaderMark[], args: JsonObject): Record<string, string> {
  const headers: Record<string, string> = {};
  for (const { header, path } of marks) {
    const value = valueAt(args, path);
    if (value !== undefined) headers[header] = encodeHeaderValue(String(value));
  }
  return headers;
}

/** The first header that is missing, malformed or unlike its argument. */
export function mismatchedHeader(
  marks: readonly HeaderMark[],
  args: JsonObject,
  headers: Record<string, string | string[] | undefined>,
): string | undefined {
  const agrees = ({ header, path }: HeaderMark): boolean => {
    const value = valueAt(args, path);
    if (value === undefined) return headers[header] === undefined;
    const text = decodeHeaderValue(headers[header]);
    if (typeof value !== 'number') return text === String(value);
    return /^-?\d+(\.\d+)?$/.test(text ?? '') && Number(text) === value;
  };
  return marks.find((mark) => !agrees(mark))?.header;
}
