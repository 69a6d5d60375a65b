import { FORMATS } from './formats/index.ts';

/** A format with one of its prefixes, or with none. */
export interface Rule {
  kind: string;
  prefix: string;
  body: RegExp;
  check: ((token: string) => boolean) | undefined;
}

const ASCII = 0x80;
const NO_RULES: readonly Rule[] = [];
/** No token without a prefix is shorter. */
export const SHORTEST_MARKED = 36;

const COMPILED = FORMATS.map(([provider, what, prefixes, { source }, check]) => {
  const body = new RegExp(`(?:${source})(?![A-Za-z\\d])`, 'y');
  return {
    prefixes,
    ruleWith: (prefix: string): Rule => ({ kind: `${provider}_${what}`, prefix, body, check }),
  };
});

export const TOKEN_KINDS: readonly string[] = [...new Set(COMPILED.map(({ ruleWith }) => ruleWith('').kind))];

/** A format without a prefix. Its tokens have the character `code` at an offset from `first` to `last`. */
export interface MarkedRule {
  code: number;
  first: number;
  last: number;
  rule: Rule;
}

export const MARKED_RULES: readonly MarkedRule[] = COMPILED.flatMap(({ prefixes: mark, ruleWith }) =>
  typeof mark === 'string'
    ? []
    : [{ code: mark.character.charCodeAt(0), first: mark.first, last: mark.last, rule: ruleWith('') }],
);

function firstPair(text: string, at: number): number {
  return text.charCodeAt(at) * ASCII + text.charCodeAt(at + 1);
}

const BY_FIRST_PAIR = Map.groupBy(
  COMPILED.flatMap(({ prefixes, ruleWith }) =>
    typeof prefixes === 'string' ? prefixes.split(' ').map(ruleWith) : [],
  ).toSorted((a, b) => b.prefix.length - a.prefix.length),
  ({ prefix }) => firstPair(prefix, 0),
);

/** The rules whose prefix may start at a place, the longest prefix first. */
export function rulesByPrefix(text: string, at: number): readonly Rule[] {
  // Reading past the end would slow down every later call.
  return at + 1 < text.length ? (BY_FIRST_PAIR.get(firstPair(text, at)) ?? NO_RULES) : NO_RULES;
}
