/** The named entities that can be part of a value or of its label. Any other already ends a word with its `;`. */
const NAMED = new Map(
  Object.entries({
    amp: '&',
    apos: "'",
    colon: ':',
    commat: '@',
    equals: '=',
    gt: '>',
    hyphen: '-',
    lowbar: '_',
    lpar: '(',
    lt: '<',
    nbsp: ' ',
    oslash: 'ø',
    period: '.',
    plus: '+',
    quot: '"',
    rpar: ')',
    rsquo: '’',
    shy: '',
    sol: '/',
    szlig: 'ß',
    thinsp: ' ',
    zwj: '',
    zwnj: '',
    ZeroWidthSpace: '',
  }),
);

/** By the name's end, as in `uuml` and `Eacute`. */
const ACCENTS = new Map(
  Object.entries({
    acute: '\u0301',
    cedil: '\u0327',
    circ: '\u0302',
    grave: '\u0300',
    ring: '\u030a',
    tilde: '\u0303',
    uml: '\u0308',
  }),
);

/** What an HTML entity stands for, by what is between its `&` and its `;`. */
export function entityValue(name: string): string | undefined {
  if (name.startsWith('#')) return characterOf(Number(`0${name.slice(1)}`));
  const accent = ACCENTS.get(name.slice(1));
  return accent === undefined ? NAMED.get(name) : (name.charAt(0) + accent).normalize('NFC');
}

export function characterOf(codePoint: number): string | undefined {
  return codePoint <= 0x10ffff ? String.fromCodePoint(codePoint) : undefined;
}
