import { hash } from 'node:crypto';
import { exactValueKey, secretValueKey, type HashedApiKey } from '../api/config.ts';
import type { ApiKey } from '../api/fields/common.ts';
import type { PodFields } from '../api/fields/pod.ts';
import { suggest, type FieldPath } from '../util/problems.ts';
import { resourceId, type ResourceName } from '../api/resource.ts';
import type { Reservations } from './reservations.ts';
import type { Findings } from './findings.ts';
import { secretUses, type SecretUse } from './secret-refs.ts';

interface SecretContent {
  data: ReadonlyMap<string, string>;
  /** A Gateway uses it, or the operator made it. Plugins and Tenants may not read it. */
  reserved: boolean;
  /** It stands in for a Secret that is kept elsewhere, and has only some of its keys. */
  isPartial?: boolean;
}

export type SecretLookup = (namespace: string, name: string) => SecretContent | undefined;

export function reservedSecretMessage(name: string, kind: string): string {
  return `Secret "${name}" is used by a Gateway or was made by the operator. Give this ${kind} a Secret of its own.`;
}

interface ReaderOptions {
  resource: ResourceName;
  input: { secrets: SecretLookup; secretsMayBeAbsent?: boolean };
  findings: Findings;
  reservations: Reservations;
  /** The values of a last good version, used in place of today's. */
  saved?: Readonly<Record<string, string>> | undefined;
}

/** Reads the Secrets of one resource, and reports each reference that leads nowhere. */
export class SecretReader {
  /** Every value that was read, but for API keys. */
  readonly values: Record<string, string> = {};
  readonly #options: ReaderOptions;

  constructor(options: ReaderOptions) {
    this.#options = options;
  }

  /** The values of all references within `part`. */
  resolve(part: unknown, path: FieldPath): Record<string, string> {
    const resolved: Record<string, string> = {};
    for (const use of secretUses(part, path)) {
      const key = secretValueKey(use.ref);
      const value = this.#options.saved?.[key] ?? this.#read(use);
      if (value !== undefined) resolved[key] = value;
    }
    Object.assign(this.values, resolved);
    return resolved;
  }

  /** Pods get a variable exactly as its Secret holds it. Call this once the references have been resolved. */
  keepExactValues({ env }: PodFields): void {
    const { resource, input, saved } = this.#options;
    for (const { ref } of secretUses(env)) {
      const trimmed = this.values[secretValueKey(ref)];
      const exact = saved
        ? saved[exactValueKey(ref)]
        : input.secrets(resource.namespace, ref.name)?.data.get(ref.key);
      if (trimmed !== undefined && exact !== undefined && exact !== trimmed)
        this.values[exactValueKey(ref)] = exact;
    }
  }

  hashKeys(keys: readonly ApiKey[] = [], path: FieldPath): HashedApiKey[] {
    const { resource, findings, reservations } = this.#options;
    const id = resourceId(resource);
    const hashed: HashedApiKey[] = [];

    for (const [index, { secretKeyRef, ...identity }] of keys.entries()) {
      const use = { path: [...path, index, 'secretKeyRef'], ref: secretKeyRef };
      const key = this.#read(use)?.trim();
      if (key === undefined) continue;
      if (!/^[!-~]+$/.test(key)) {
        findings.error(use.path, 'This key cannot be a bearer token. Use printable ASCII with no spaces.');
        continue;
      }

      const sha256 = hash('sha256', key);
      const taken = !reservations.mayHoldKey(id, sha256) || hashed.some((other) => other.sha256 === sha256);
      if (taken)
        findings.error(use.path, 'This key is already in use. Give each user a new one.', 'Conflict');
      else hashed.push({ ...identity, sha256 });
    }
    return hashed;
  }

  #read({ path, ref }: SecretUse): string | undefined {
    const { resource, input, findings } = this.#options;
    const secret = input.secrets(resource.namespace, ref.name);
    if (secret === undefined || (secret.isPartial && !secret.data.has(ref.key))) {
      const message = `There is no Secret "${ref.name}" in namespace ${resource.namespace}. Create it, with the key "${ref.key}".`;
      if (input.secretsMayBeAbsent) findings.warning(path, message);
      else findings.missing(path, message, 'SecretNotFound');
      return undefined;
    }
    if (secret.reserved && resource.kind !== 'Gateway') {
      findings.error(path, reservedSecretMessage(ref.name, resource.kind), 'NotAllowed');
      return undefined;
    }

    const value = secret.data.get(ref.key);
    if (value === undefined) {
      const keys = [...secret.data.keys()];
      const advice = keys.length > 0 ? suggest(ref.key, keys) : 'Add it.';
      findings.error([...path, 'key'], `Secret "${ref.name}" has no key "${ref.key}". ${advice}`);
    }
    // `echo` and editors end a value with a line break that is no part of it.
    return value?.replace(/\r?\n$/, '');
  }
}
