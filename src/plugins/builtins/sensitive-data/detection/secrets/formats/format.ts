/**
 * One format of a provider's tokens. Its kind is `<provider>_<what>`. `prefixes` are literal, at least two
 * characters long and parted by spaces; a format that is known by its middle or its end has a `Mark` instead. `body` is what
 * follows. It has no capturing group, and only its last part may be of unbounded length. `check` is for a format that
 * only its checksum tells from other text.
 */
export type Format = readonly [
  provider: string,
  what: string,
  prefixes: string | Mark,
  body: RegExp,
  check?: (token: string) => boolean,
];

/** A character that every token of a format has at one of a few offsets. It spares other words the pattern. */
export interface Mark {
  character: string;
  first: number;
  last: number;
}

export function mark(character: string, first: number, last = first): Mark {
  return { character, first, last };
}

type Run = (least: number, most?: number) => RegExp;

/** Without `most` a run may be of any length, since providers lengthen their tokens. */
function runOf({ source }: RegExp, suffix = ''): Run {
  return (least, most) => {
    const run = most === undefined ? `${source}{${least}}${source}*` : `${source}{${least},${most}}`;
    return new RegExp(run + suffix);
  };
}

export const hex = runOf(/[\da-fA-F]/);
export const lower = runOf(/[a-z\d]/);
export const upper = runOf(/[A-Z\d]/);
export const alnum = runOf(/[A-Za-z\d]/);
export const base58 = runOf(/[1-9A-HJ-NP-Za-km-z]/);
export const word = runOf(/\w/);
export const urlSafe = runOf(/[\w-]/, '={0,2}');
/** Either alphabet of base64. */
export const base64 = runOf(/[\w+/-]/, '={0,2}');
/** Several parts, joined by dots. A sentence's full stop is left out. */
export const dotted = runOf(/[\w.=-]/, String.raw`(?<!\.)`);
export const UUID = /[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}/;
