// Proxies and the Gateway's owner name credential headers of their own, so these go by what such names have in common.
const CREDENTIAL_HEADER =
  /auth(?!or(?:$|[-_]))|cookie|token|secret|passw|passphrase|credential|bearer|signature|session|jwt|oidc-data|assertion|key(?:$|[-_])/i;

export function isCredentialHeader(name: string): boolean {
  return CREDENTIAL_HEADER.test(name);
}

export function withoutCredentialHeaders<Value>(headers: Record<string, Value>): Record<string, Value> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !isCredentialHeader(name)));
}
