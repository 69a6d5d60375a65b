import { isCredentialHeader, withoutCredentialHeaders } from '../../util/credential-headers.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';

export function withoutCredentials(payload: JsonObject): JsonObject {
  const { headers, response_headers, credentials } = payload;
  return {
    ...payload,
    ...(isJsonObject(headers) && { headers: withoutCredentialHeaders(headers) }),
    ...(isJsonObject(response_headers) && { response_headers: withoutCredentialHeaders(response_headers) }),
    ...(credentials !== undefined && { credentials: null }),
  };
}

/** A plugin's `headers` replace the call's, and it cannot have meant to drop those that it never saw. */
export function withCredentialsOf(original: JsonObject, modified: JsonObject): JsonObject {
  if (!isJsonObject(original.headers) || !isJsonObject(modified.headers)) return modified;
  const written = new Set(Object.keys(modified.headers).map((name) => name.toLowerCase()));
  const withheld = Object.entries(original.headers).filter(([name]) => isCredentialHeader(name));
  const restored = withheld.filter(([name]) => !written.has(name.toLowerCase()));
  return { ...modified, headers: { ...Object.fromEntries(restored), ...modified.headers } };
}
