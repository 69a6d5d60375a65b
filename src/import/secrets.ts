import type { FromSecret } from '../api/fields/common.ts';

/** Where the user gets a Secret's value from. It is never the value itself. */
export type SecretOrigin = { file: string } | { variable: string } | { hint: string };

export interface NeededSecret {
  name: string;
  origins: Map<string, SecretOrigin>;
}

/** Adds a key to a Secret, changed as needed to be valid and unique there, and returns a reference to it. */
export function addSecretKey(
  { name, origins }: NeededSecret,
  wanted: string,
  origin: SecretOrigin,
): FromSecret {
  let key = wanted.replaceAll(/[^\w.-]/g, '_');
  while (origins.has(key)) key += '_';
  origins.set(key, origin);
  return { secretKeyRef: { name, key } };
}

const CREDENTIAL_WORD =
  /(?:^|[^a-z])(?:pass|pwd?|auth|authorization|key|sig|signature|dsn|pat)(?:$|[^a-z])|password|passwd|passphrase|secret|token(?!s)|credential|apikey/;
const URL_WITH_USER = /:\/\/[^\s/?#]*@/;
const ASSIGNMENT = /(?<![\w.-])([\w.-]+)=(?=[^\s&])/g;

/** Whether a key, option or variable of this name is likely to hold a credential. */
export function namesCredential(name: string): boolean {
  return CREDENTIAL_WORD.test(name.replaceAll(/(?<=[a-z])(?=[A-Z])/g, '_').toLowerCase());
}

/** Whether a value shows, by its own form, that it holds a credential. */
export function holdsCredential(value: string): boolean {
  if (URL_WITH_USER.test(value) || /-----BEGIN [A-Z ]*PRIVATE KEY-----\s*[\w+/]/.test(value)) return true;
  return value.includes('://') && assignsCredential(value);
}

/** Whether a text has something like `token=abc` in it. */
export function assignsCredential(text: string): boolean {
  return text.matchAll(ASSIGNMENT).some(([, name = '']) => namesCredential(name));
}

export function createSecretCommand({ name, origins }: NeededSecret): string {
  const options = [...origins].map(([key, origin]) => {
    if ('file' in origin) return `--from-file=${key}=${shellWord(origin.file)}`;
    const value = 'variable' in origin ? `"$${origin.variable}"` : shellWord(`<${origin.hint}>`);
    return `--from-literal=${key}=${value}`;
  });
  return [`kubectl create secret generic ${name}`, ...options].join(' \\\n  ');
}

function shellWord(text: string): string {
  return /^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", String.raw`'\''`)}'`;
}
