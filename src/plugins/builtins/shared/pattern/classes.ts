export type Dialect = 'python' | 'rust';

const SPACES = String.raw`\t-\r\x85\p{Z}`;

/** What `\d`, `\s` and `\w` hold, written so that both RE2 and JavaScript read it inside brackets. */
const CLASSES = {
  python: { d: String.raw`\p{Nd}`, s: String.raw`${SPACES}\x1c-\x1f`, w: String.raw`\p{L}\p{N}_` },
  rust: { d: String.raw`\p{Nd}`, s: SPACES, w: String.raw`\p{L}\p{M}\p{Nd}\p{Nl}\p{Pc}` + '\u200c\u200d' },
  ascii: { d: '0-9', s: String.raw`\t-\r\x20`, w: '0-9A-Za-z_' },
};
export type Alphabet = keyof typeof CLASSES;

const LAST_CODE_POINT = 0x10ffff;
const complements = new Map<string, string>();

/** Spells out `\d`, `\D`, `\s`, `\S`, `\w` or `\W`, which RE2 would take to mean ASCII alone. */
export function shorthandClass(letter: string, alphabet: Alphabet, inBrackets: boolean): string {
  const name = letter.toLowerCase() as 'd' | 's' | 'w';
  const members = CLASSES[alphabet][name];
  if (letter === name) return inBrackets ? members : `[${members}]`;
  return inBrackets ? complementOf(members) : `[^${members}]`;
}

export function wordCharacter(alphabet: Alphabet): RegExp {
  return new RegExp(`[${CLASSES[alphabet].w}]`, 'u');
}

/** RE2 has no negation inside brackets, so the gaps are listed. */
function complementOf(members: string): string {
  const known = complements.get(members);
  if (known !== undefined) return known;

  const member = new RegExp(`[${members}]`, 'u');
  let ranges = '';
  let start = 0;
  for (let point = 0; point <= LAST_CODE_POINT + 1; point++) {
    if (point <= LAST_CODE_POINT && !member.test(String.fromCodePoint(point))) continue;
    if (start < point) ranges += `\\x{${start.toString(16)}}-\\x{${(point - 1).toString(16)}}`;
    start = point + 1;
  }
  complements.set(members, ranges);
  return ranges;
}
