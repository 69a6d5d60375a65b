import type { FieldType } from '../api/hooks.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';
import { PluginError } from './plugin-error.ts';
import { sameJson } from './values.ts';

const isText = (value: unknown): boolean => typeof value === 'string';

const HAS_TYPE: Record<FieldType, (value: unknown) => boolean> = {
  any: () => true,
  name: (value) => isText(value) && value !== '',
  object: isJsonObject,
  headers: (value) => isJsonObject(value) && Object.values(value).every(isText),
  list: Array.isArray,
  'list or null': (value) => value === null || Array.isArray(value),
  'text or null': (value) => value === null || isText(value),
};

export function invalidResult(problem: string): PluginError {
  return new PluginError('PLUGIN_INVALID_RESULT', `The plugin's result is not valid: ${problem}`);
}

function asObject(modification: unknown): JsonObject {
  if (isJsonObject(modification)) return modification;
  throw invalidResult('the modified payload must be an object.');
}

/** Lays the changed, writable fields over a payload. If there are none, it returns the payload itself. */
export function editPayload(
  payload: JsonObject,
  modification: unknown,
  writable: Readonly<Record<string, FieldType>>,
): JsonObject {
  const written = asObject(modification);
  let edited = payload;
  for (const field in writable) {
    const value = written[field];
    // A Python plugin that rebuilds a payload without its headers sends null for them.
    if (value === undefined || (value === null && field === 'headers')) continue;
    if (sameJson(value, payload[field] ?? null)) continue;
    if (!HAS_TYPE[writable[field] ?? 'any'](value))
      throw invalidResult(`"${field}" of the modified payload has the wrong type.`);
    if (edited === payload) edited = { ...payload };
    edited[field] = value;
  }
  return edited;
}

/** A custom hook has no list of fields, so the whole payload is replaced. */
export function replacePayload(payload: JsonObject, modification: unknown): JsonObject {
  return sameJson(payload, modification) ? payload : asObject(modification);
}

/** Adds one plugin's answer to those of an HTTP hook: headers merge, the first user stands, a denial wins. */
export function addAnswer(hook: string, earlier: JsonObject | undefined, modification: unknown): JsonObject {
  const answer = asObject(modification);
  if (hook === 'http_auth_resolve_user') return earlier ?? answer;
  if (hook === 'http_auth_check_permission') {
    if (typeof answer.granted !== 'boolean') throw invalidResult('"granted" must be true or false.');
    return earlier?.granted === false ? earlier : answer;
  }
  if (!HAS_TYPE.headers(answer))
    throw invalidResult('the modified payload must map header names to strings.');
  const headers = Object.entries(answer).map(([name, value]) => [name.toLowerCase(), value] as const);
  return { ...earlier, ...Object.fromEntries(headers) };
}
