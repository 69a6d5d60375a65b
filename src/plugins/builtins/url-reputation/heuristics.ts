import { domainToASCII, domainToUnicode } from 'node:url';
import tlds from 'tlds' with { type: 'json' };
import { RESTRICTED_CHARACTER } from './identifier-status.ts';

const MIN_LENGTH_FOR_ENTROPY = 8;
const MAX_NAME_BYTES = 253;
const TOP_LEVEL_DOMAINS = new Set(tlds.map((tld) => domainToASCII(tld)));

// What UTS #39 calls highly restrictive: one script, or Latin with those of Japanese, Chinese or Korean.
const SCRIPT_SETS = [
  'Latn Hani Hira Kana',
  'Latn Hani Bopo',
  'Latn Hani Hang',
  ...'Arab Armn Beng Cyrl Deva Ethi Geor Grek Gujr Guru Hebr Khmr Knda'.split(' '),
  ...'Laoo Mlym Mymr Orya Sinh Taml Telu Thaa Thai Tibt'.split(' '),
].map((scripts) => {
  const members = [...scripts.split(' '), 'Zyyy', 'Zinh'].map((script) => `\\p{scx=${script}}`);
  return new RegExp(`^[${members.join('')}]+$`, 'u');
});

/** Shannon's, in bits per character. A short host counts as 0. */
export function entropyOf(host: string): number {
  if (host.length < MIN_LENGTH_FOR_ENTROPY) return 0;
  const shares = Map.groupBy(host, (character) => character)
    .values()
    .map((occurrences) => occurrences.length / host.length);
  return shares.reduce((bits, share) => bits - share * Math.log2(share), 0);
}

export function hasKnownTld(host: string): boolean {
  return TOP_LEVEL_DOMAINS.has(host.slice(host.lastIndexOf('.') + 1).toLowerCase());
}

/** Whether the name could pass for another, by mixing scripts or by its odd characters. */
export function maySpoof(host: string): boolean {
  const name = host.includes('%') ? host : domainToUnicode(host);
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return true;
  return name.split('.').some((label) => {
    const letters = label.replaceAll('-', '');
    return RESTRICTED_CHARACTER.test(letters) || !SCRIPT_SETS.some((scripts) => scripts.test(letters));
  });
}
