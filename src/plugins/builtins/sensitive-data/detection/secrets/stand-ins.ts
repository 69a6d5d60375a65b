import { createHash } from 'node:crypto';

/** No stand-in is longer, and the patterns below need not be linear beyond it. */
const LONGEST = 400;

/** A value that a shell, a template or a format string fills in later. */
const REFERENCES = [
  /\$\{[^}]*\}|\$\{\w*$|\{\{.*\}\}|^\{\{|^\$\(|#\{.*\}|<%.*%>|\{%.*%\}|%\(\w+\)s|\\\(\w[\w.]*\)/,
  /^\\?\$(?:[A-Z_][A-Z\d_]*|[a-z_]+|[a-z]+(?:[A-Z][a-z]+)+|\d|env:\w+)$/,
  /^(?:%[A-Za-z_]\w*%|%[sdvq]|@[A-Z_]+@|__[A-Z_]+__|<[^<>]*>|\{[\w.:![\]'"()]*\}|\[[A-Za-z _-]*\])$/,
];

/** Already hidden, or cut short. */
const BLANKED = /x{6}|X{6}|\*{4}|•{3}|…|\.{3}$|^\.{3}|^[xX*#._\s-]*$|[_-](?:x{3,5}|X{3,5})$/;
const ONE_CHARACTER = /^(.)\1*$|([^A=])\2{15}$|[_-]A{16}A*$/;

/** Random text does not hold these by chance. With digits and a symbol after it, `example` is part of a password. */
const TELLING_WORDS =
  /example(?![a-z]*\d+[!@#$%&*?]+$)|placeholder|redacted|change[_ -]?(?:me|this)|replace[_ -]?(?:me|this|with)|[_ -]goes[_ -]here|^dummy|^fake[_ -]/i;
const INSTRUCTION =
  /(?:^|[_ -])your[_ -]|^your[a-z]*(?:key|token|secret|password)|^(?:insert|enter|put|paste)[_ -]|(?:key|token|secret|password)[_ -]?here$/i;

/** A description of the secret, written in place of its value. */
const OWN_NAME =
  /^(?:(?:my|the|some|a|an|test|sample|fake|mock|new|old|user|db)[_ -]?)?(?:(?:api|access|auth|bearer|client|secret|private|refresh|oauth)[_ -]?){0,2}(?:pass(?:word|wd|phrase)?|pwd?|secret|token|key|credentials?)$/i;
const EMPTY_WORDS =
  /^(?:null|nil|none|undefined|true|false|empty|unset|todo|tbd|fixme|n\/a|string|value|hidden|masked|removed|foo|bar|baz|foobar|test|changeit)$/i;

/**
 * Vendors' documented examples that do not say so themselves. They are kept as the start of their SHA-256, since
 * other scanners would report the values.
 */
const DOCUMENTED = new Set([
  '2cafc0970149', // Stripe: the test key of the API reference
  'f2d6ca165150', // Stripe: its earlier test key
  '3543c50b0cb9', // GitHub: a personal token
  'bc3ae723f57c', // GitHub: an OAuth token
  '82e74299544e', // GitHub: a user token
  '797c0ce41458', // GitHub: an installation token
  '0011cc25eb43', // Azure: the key of the storage emulator
  'aa6547439583', // Azure: the key of the Cosmos DB emulator
  '051d093c4bde', // jwt.io: the signature of its sample
  'eaa5581c2e8d', // jwt.io: that of its newer sample
  '08831f80b564', // jwt.io: that of its first sample
  '13d31e961a1a', // RFC 7519: the signature of its sample
  'cf4d418ed3de', // RFC 7617: Basic credentials
  'ca7459e2b267', // RFC 6749: Basic credentials
  '6c96130f130a', // RFC 6749: an access token
  '00cf4c781dc3', // RFC 6749: a refresh token
  'b8e148545b13', // RFC 6750: a bearer token
  '74add74f5316', // RFC 6265: a session cookie
  '0b5dd075ccdd', // Telegram: a bot token
  '731fa294d036', // Telegram: that of the API reference
]);
const DOCUMENTED_LENGTHS = new Set([15, 16, 22, 28, 32, 40, 41, 43, 44, 88]);

function isDocumented(value: string): boolean {
  if (!DOCUMENTED_LENGTHS.has(value.length)) return false;
  return DOCUMENTED.has(createHash('sha256').update(value).digest('hex').slice(0, 12));
}

/** Whether a value only stands where a secret would: a reference, a blank, an instruction or a known example. */
export function isStandIn(value: string): boolean {
  if (value.length > LONGEST) return false;
  return (
    EMPTY_WORDS.test(value) ||
    OWN_NAME.test(value) ||
    BLANKED.test(value) ||
    ONE_CHARACTER.test(value) ||
    TELLING_WORDS.test(value) ||
    INSTRUCTION.test(value) ||
    REFERENCES.some((reference) => reference.test(value)) ||
    isDocumented(value)
  );
}
