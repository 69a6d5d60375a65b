import { createHmac, hash } from 'node:crypto';
import { canonicalJson } from './json.ts';

const LENGTH = 20;

/** A short hash of a JSON value. The order of its keys does not matter. */
export function contentHash(value: unknown): string {
  return hash('sha256', canonicalJson(value)).slice(0, LENGTH);
}

/** A hash of something secret that is safe to publish: without the key, nobody can test a guess against it. */
export function keyedHash(key: string, value: unknown): string {
  return createHmac('sha256', key).update(canonicalJson(value)).digest('hex').slice(0, LENGTH);
}
