/** Texts that are one unit over and over, after a start: nothing but findings, and nothing but near misses. */
const REPEATED: [label: string, start: string, unit: string][] = [
  ['Only keys', '', `AKIA${'B7QX'.repeat(4)} `],
  ['Only prefixes of keys', '', 'sk-ghp_xoxb-AKIA'],
  ['One long word', '', 'q83vZk7d'],
  ['Names with no value', '', 'password='],
  ['Named values', '', 'api_key: "x7Kq92LmZp04Ra"\n'],
  ['One long name', '', 'secret_key.'],
  ['Key headers', '', '-----BEGIN PRIVATE KEY-----\n'],
  ['Lines of base64', '', `${'q83v/+7dZk1A9xWe'.repeat(4)}\n`],
  ['Starts of JWTs', '', 'eyJhbGciOiJ.'],
  ['Starts of URLs', '', 'a://b:'],
  ['Only addresses', '', 'a@b.cc '],
  ['At signs and dots', '', 'a.a@'],
  ['Spaced digits', '+', '1 '],
  ['Near phone numbers', '', 'phone +44 20 79 '],
  ['Near IBANs', '', 'DE12 3456 '],
  ['Dotted numbers', '', '11.'],
  ['Colons and hex', '', '2a01:'],
  ['Backslashes', '["', '\\'],
  ['Escapes in escapes', '["\\', 'u005c'],
  ['Percent escapes', '', '%2540'],
  ['Zero-width spaces', '', 'a\u200b'],
  ['Open objects', '', '{"first_name":'],
  ['Open tags', '', '<password>'],
  ['A long table', 'first_name,zip\n', 'Ada,10435\n'],
  ['A wide table', '', 'first_name,'],
  ['Starts of placeholders', '', 'MASKED_A_'],
];

/** Different texts take turns, or a scanner that remembers its last text would be timed on its cache. */
const VARIANTS = 4;

export const HOSTILE = REPEATED.map(([label, start, unit]) => ({
  label,
  texts: (bytes: number): string[] => {
    const repeats = bytes / Buffer.byteLength(unit);
    const texts = Array.from({ length: VARIANTS }, (_, more) => start + unit.repeat(repeats + more));
    // Through JSON, so that the strings are flat, as a parser gives them.
    return JSON.parse(JSON.stringify(texts));
  },
}));
