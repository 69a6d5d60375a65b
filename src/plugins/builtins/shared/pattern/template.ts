import { PatternError } from './errors.ts';

/** Literal text, and the numbers of the groups to put between it. */
export type Template = readonly (string | number)[];

const PIECE = /\\g<([^>]*)>|\\(0[0-7]{0,2}|[0-3][0-7]{2})|\\(\d\d?)|\\(.?)|[^\\]+/gs;
const ESCAPES = new Map(
  Object.entries({ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v', '\\': '\\' }),
);

/** Reads a replacement as Python's `re.sub` does. */
export function parseTemplate(source: string, groupCount: number, names: Record<string, number>): Template {
  return [...source.matchAll(PIECE)].map(([piece, name, octal, number, escaped]) => {
    const group = name ?? number;
    if (group !== undefined) return groupNumber(group, groupCount, names);
    if (octal !== undefined) return String.fromCharCode(Number.parseInt(octal, 8));
    if (escaped === undefined) return piece;
    if (ESCAPES.has(escaped) || /[^a-zA-Z]/.test(escaped)) return ESCAPES.get(escaped) ?? piece;
    throw new PatternError(`${piece} means nothing in a replacement. Write \\\\ for a backslash.`);
  });
}

function groupNumber(group: string, groupCount: number, names: Record<string, number>): number {
  const number = /^\d+$/.test(group) ? Number(group) : names[group];
  if (typeof number === 'number' && number <= groupCount) return number;
  throw new PatternError(`The replacement uses group ${group}, which the pattern does not have.`);
}
