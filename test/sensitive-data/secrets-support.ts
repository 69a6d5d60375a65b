import { createHash } from 'node:crypto';
import { SECRET_DETECTORS } from '../../src/plugins/builtins/sensitive-data/detection/secrets/index.ts';
import { Search, sieveFor } from '../../src/plugins/builtins/shared/search.ts';
import { mergeOverlaps } from '../../src/plugins/builtins/shared/spans.ts';

const search = new Search(SECRET_DETECTORS, sieveFor(SECRET_DETECTORS));

export function matchesIn(text: string, key?: string) {
  const root = { parent: undefined, key: 'result', depth: 0, owner: {} };
  const place = key === undefined ? undefined : { parent: root, key, depth: 1, owner: { [key]: text } };
  return mergeOverlaps([...search.all(text, place)]);
}

export function secretsIn(text: string, key?: string) {
  return matchesIn(text, key).map(({ start, end }) => text.slice(start, end));
}

let draws = 0;

/** The same bytes in every run. */
export function bytes(length: number) {
  return createHash('shake256', { outputLength: length }).update(String(draws++)).digest();
}

function drawn(alphabet: string) {
  return (length: number) => Array.from(bytes(length), (byte) => alphabet[byte % alphabet.length]).join('');
}

export const BASE62 = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
export const alnum = drawn(BASE62);
export const digits = drawn(BASE62.slice(0, 10));
export const upper = drawn(BASE62.slice(0, 36));
export const lower = drawn(BASE62.slice(0, 36).toLowerCase());
export const hex = drawn('0123456789abcdef');
export const urlSafe = drawn(`${BASE62}-_`);
export const base64 = drawn(`${BASE62}+/`);
export const uuid = () => [8, 4, 4, 4, 12].map(hex).join('-');
