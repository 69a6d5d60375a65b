import { isJsonObject, type JsonObject } from '../../util/json.ts';

// The Gateway's owner names some credential headers, so they are known by what such names have in common.
const CREDENTIAL_HEADER =
  /auth(?!or(?:$|[-_]))|cookie|token|secret|passw|credential|signature|session|jwt|assertion|key(?:$|[-_])/i;

function headersWhere(headers: JsonObject, isCredential: boolean): JsonObject {
  const chosen = Object.entries(headers).filter(([name]) => CREDENTIAL_HEADER.test(name) === isCredential);
  return Object.fromEntries(chosen);
}

export function withoutCredentials(payload: JsonObject): JsonObject {
  const { headers, response_headers, credentials } = payload;
  return {
    ...payload,
    ...(isJsonObject(headers) && { headers: headersWhere(headers, false) }),
    ...(isJsonObject(response_headers) && { response_headers: headersWhere(response_headers, false) }),
    ...(credentials !== undefined && { credentials: null }),
  };
}

/** A plugin's `headers` replace the call's, and it cannot have meant to drop those that it never saw. */
export function withCredentialsOf(original: JsonObject, modified: JsonObject): JsonObject {
  if (!isJsonObject(original.headers) || !isJsonObject(modified.headers)) return modified;
  const written = new Set(Object.keys(modified.headers).map((name) => name.toLowerCase()));
  const withheld = Object.entries(headersWhere(original.headers, true));
  const restored = withheld.filter(([name]) => !written.has(name.toLowerCase()));
  return { ...modified, headers: { ...Object.fromEntries(restored), ...modified.headers } };
}
