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

export const MARKED_RULES: readonly { offset: number; code: number; rule: Rule }[] = COMPILED.flatMap(
  ({ prefixes: mark, ruleWith }) => {
    if (typeof mark === 'string') return [];
    const rule = ruleWith('');
    return mark.offsets.map((offset) => ({ offset, code: mark.character.charCodeAt(0), rule }));
  },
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
  return BY_FIRST_PAIR.get(firstPair(text, at)) ?? NO_RULES;
}
