import { builtinNamed } from '../../src/plugins/builtins/catalog.ts';
import { startBuiltin } from '../support/builtins.ts';
import type { Wire } from '../support/mcp/script.ts';

export const KEY = `AKIA${'Z7Q4M2XK3PLW6RTB'}`;
export const MAIL = 'jo.doe@lovelace-mills.org';
export const PHONE = '+44 20 7946 0958';
export const ENCODED = btoa('password=blue-otter-42???&and=more');
export const PLACEHOLDER = /MASKED_\w+?_7[A-Z2-7]+_END/g;

const OWN = 'EMP/\\d{6}';

/** Each writes `#` for a value, or a placeholder that `scannerOf` turns into one. deny_filter only blocks. */
export const SCANNERS = {
  secrets_detection: {
    config: { redact: true, redaction_text: '#', block_on_detection: false },
    values: [KEY, `ghp_${'u8Kd2Lq9Zx4Vb7Nm1Ty6Rw3Es5Pa0Hc8Jf2G'}`],
  },
  pii_filter: {
    config: { redaction_text: '#', custom_patterns: [{ pattern: OWN, description: 'Employee' }] },
    values: [MAIL, '4539 1488 0343 6467', '536-90-4399', 'EMP/204817'],
  },
  encoded_exfil_detection: {
    config: { redact: true, redaction_text: '#', block_on_detection: false },
    values: [ENCODED],
  },
  sensitive_data: {
    config: { patterns: [{ kind: 'employee_id', class: 'personal', pattern: OWN }] },
    values: [KEY, MAIL, PHONE, '4539 1488 0343 6467', 'EMP/204817'],
  },
  deny_filter: { config: { words: ['project falcon 9'], precise: true }, values: ['Project Falcon 9'] },
};
export type ScannerName = keyof typeof SCANNERS;
export const NAMES = Object.keys(SCANNERS) as ScannerName[];
export const MASKING = NAMES.filter((name) => name !== 'deny_filter');

/** Passes tool results through a scanner. */
export async function scannerOf(name: ScannerName, more: object = {}) {
  const builtin = builtinNamed(name);
  if (!builtin) throw new Error(`There is no ${name}.`);
  const plugin = await startBuiltin(builtin, { ...SCANNERS[name].config, ...more });

  async function scan(result: unknown) {
    const answer = await plugin.call('tool_post_invoke', { name: 'read', result });
    const output: Wire = (answer.modifiedPayload as { result: unknown } | undefined)?.result ?? result;
    return { ...answer, output, isBlocked: answer.continueProcessing === false };
  }

  /** Each text is a content item. */
  async function scanTexts(...texts: string[]) {
    const answer = await scan({ content: texts.map((text) => ({ type: 'text', text })) });
    const masked: string[] = answer.output.content.map(({ text }: { text: string }) => text);
    return { ...answer, masked, texts: masked.map(hashed) };
  }
  return { ...plugin, scan, scanTexts };
}

export const hashed = (text: string) => text.replace(PLACEHOLDER, '#');

/** What is before a value, the value as it is spelt, and what is after it. */
type Spelling = (value: string) => [string, string, string];

const hex = (character: string, digits: number) => character.charCodeAt(0).toString(16).padStart(digits, '0');
const between =
  (before: string, after: string): Spelling =>
  (value) => [before, value, after];
const spelt =
  (spell: (value: string) => string): Spelling =>
  (value) => ['use ', spell(value), ' today'];
const withInside = (mark: string) => spelt((value) => value.slice(0, 6) + mark + value.slice(6));
const withSixth = (spell: (character: string) => string) =>
  spelt((value) => value.slice(0, 5) + spell(value.charAt(5)) + value.slice(6));

function inJson(spelling: Spelling, depth: number): Spelling {
  return (value) => {
    let [before, inner, after] = spelling(value);
    for (let level = 0; level < depth; level++) {
      const escaped = (text: string) => JSON.stringify(text).slice(1, -1);
      [before, inner, after] = [`{"log":"${escaped(before)}`, escaped(inner), `${escaped(after)}"}`];
    }
    return [before, inner, after];
  };
}

const PYTHON = between('{"note": "use \\u201c', '\\u201d"}');
const COLOUR = between('\x1b[32m', '\x1b[0m');
const ONE_ESCAPE: Spelling = (value) => [
  '{"note":"',
  withSixth((each) => `\\u${hex(each, 4)}`)(value)[1],
  '"}',
];

export const SPELLINGS: Record<string, Spelling> = {
  'plain text': between('use ', ' today'),
  "Python's json.dumps": PYTHON,
  "Python's json.dumps, three strings deep": inJson(PYTHON, 2),
  "Go's json.Marshal": between('{"html":"\\u003cb\\u003e', '\\u003c/b\\u003e"}'),
  "PHP's json_encode": (value) => ['{"url":"https:\\/\\/a.test\\/?q ', value.replaceAll('/', '\\/'), '"}'],
  'an escaped line break before it': inJson(between('The first line is here.\n', '\nnext'), 1),
  'an escaped tab before it, two strings deep': inJson(between('a\t', '\tb'), 2),
  'one JSON escape in it': ONE_ESCAPE,
  'one JSON escape in it, five strings deep': inJson(ONE_ESCAPE, 4),
  'nothing but JSON escapes': (value) => ['["', value.replace(/./g, (each) => `\\u${hex(each, 4)}`), '"]'],
  'a colour code': COLOUR,
  'a colour code after a word': between('found\x1b[1;31m', '\x1b[m\x1b[K'),
  'a colour code in JSON': inJson(COLOUR, 1),
  "a colour code in Python's repr": between("'\\x1b[32m", "\\x1b[0m'"),
  "grep's highlight in it": withInside('\x1b[01;31m\x1b[K'),
  'a query string': (value) => ['next=%2Fa%3Fq%3D', encodeURIComponent(value), '%26b'],
  'a query string in another': (value) => ['q%253D', encodeURIComponent(encodeURIComponent(value)), '%2526b'],
  'one percent escape in it': withSixth((each) => `%${hex(each, 2)}`),
  'HTML entities around it': between('&lt;', '&gt;'),
  'a decimal entity in it': withSixth((each) => `&#${each.charCodeAt(0)};`),
  'a hex entity in it, escaped again': withSixth((each) => `&amp;#x${hex(each, 2)};`),
  '&nbsp; for its spaces': spelt((value) => value.replaceAll(' ', '&nbsp;')),
  "Markdown's emphasis": between('use _', '_ today'),
  "Markdown's strong emphasis": between('use __', '__ today'),
  "Markdown's backslashes": spelt((value) => value.replace(/[_.+-]/g, '\\$&')),
  'a zero-width space in it': withInside('\u200b'),
  'a soft hyphen in it': withInside('\xad'),
  'a tag character in it': withInside('\u{e0041}'),
  'an escaped zero-width space in it': withInside('\\u200b'),
  'a zero-width space between all its characters': spelt((value) => value.split('').join('\u200b')),
  'a zero-width space after the word before it': between('see\u200b', ' today'),
  'no-break spaces': spelt((value) => value.replaceAll(' ', '\xa0')),
  'full-width digits': spelt((value) => value.replace(/\d/g, fullWidth)),
  'full-width forms': spelt((value) => value.replace(/[!-~]/g, fullWidth)),
  'the far end of a long text': (value) => [
    `${'Some words. '.repeat(3000)}%3D`,
    withInside('\u200b')(value)[1],
    ' ',
  ],
};

function fullWidth(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) + 0xfee0);
}

const utf16be = (text: string) => Buffer.from(text, 'utf16le').swap16();

export const ENCODINGS: Record<string, (text: string) => Buffer> = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  'Latin-1': (text) => Buffer.from(text, 'latin1'),
  'UTF-16LE': (text) => Buffer.from(text, 'utf16le'),
  'UTF-16LE with a mark': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'UTF-16BE': utf16be,
  'UTF-16BE with a mark': (text) => utf16be(`\ufeff${text}`),
};

/** Bytes with the placeholders in them, in any of those encodings, turned into `#`. */
export function hashedBytes(bytes: Buffer): Buffer {
  const wide = /M\0A\0S\0K\0E\0D\0_\0(?:\w\0)+?_\0E\0N\0D/g;
  return Buffer.from(hashed(bytes.toString('latin1')).replace(wide, '#'), 'latin1');
}

/** Each starts an escape, or is one, or keeps a reader looking for the end of something. */
export const HOSTILE_UNITS = [
  '\\',
  '\\u005c',
  '\\.',
  '%25',
  '&amp;',
  '_',
  '_1 ',
  '1_ ',
  '\x1b[',
  'a\u200b',
  '["',
  'project ',
];
