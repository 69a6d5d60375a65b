import * as fc from 'fast-check';

const DIGITS = '0123456789';
const UPPER = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LOWER = UPPER.toLowerCase();
const ALPHANUMERIC = UPPER + LOWER + DIGITS;
const HEX = `${DIGITS}abcdef`;

type Piece = string | fc.Arbitrary<string>;

const any = fc.constantFrom<string[]>;

function run(alphabet: string, minLength: number, maxLength = minLength) {
  return fc.string({ unit: any(...alphabet.split('')), minLength, maxLength, size: 'max' });
}

function join(...pieces: Piece[]) {
  const parts = pieces.map((piece) => (typeof piece === 'string' ? fc.constant(piece) : piece));
  return fc.tuple(...parts).map((texts) => texts.join(''));
}

function withCheckDigit(body: string): string {
  const weighted = body
    .split('')
    .toReversed()
    .map((digit, index) => Number(digit) * (index % 2 === 0 ? 2 : 1));
  const sum = weighted.reduce((total, value) => total + (value > 9 ? value - 9 : value), 0);
  return body + String((10 - (sum % 10)) % 10);
}

function card(prefixes: string[], lengths: number[]) {
  return fc
    .tuple(any(...prefixes), fc.constantFrom(...lengths), run(DIGITS, 18), any('', ' ', '-'))
    .map(([prefix, length, rest, gap]) =>
      withCheckDigit((prefix + rest).slice(0, length - 1)).replaceAll(/\d{4}(?=\d)/g, `$&${gap}`),
    );
}

const octet = (max: number) => fc.nat(max).map(String);
const gap = any('', ' ', ': ', ':', ' #', '-', '\n');
const dash = any('-', '.', ' ', '');

/** Values that pii_filter must always find. */
export const personalData = fc.oneof(
  join(run('12345', 3), '-', run('123456789', 2), '-', run('123456789', 4)),
  join(run(LOWER, 3, 8), any('', '.x', '+tag'), '@', run(LOWER, 2, 8), any('.org', '.co.uk')),
  card(['4', '51', '6011', '2221'], [16]),
  join(run('23456789', 3), '-', run(DIGITS, 3), '-', run(DIGITS, 4)),
  join('10.', octet(255), '.', octet(255), '.', octet(255)),
  join(any('Passport ', 'MRN: ', 'DL #'), run(UPPER, 2), run(DIGITS, 6)),
  join(any('BSN ', 'Account: '), run(DIGITS, 9)),
);

/** Personal data, and things just inside and just outside each detector's bounds. */
export const nearPersonalData = fc.oneof(
  personalData,
  join(any('000', '666', '900', '899', '001', '665'), '-', any('00', '01', '45'), '-', any('0000', '6789')),
  join(any('SSN', 'ssn', 'Social Security', 'social  security number'), gap, run(DIGITS, 8, 10)),
  join(
    any('BSN', 'My BSN is', 'my bsn', 'Citizen ID', 'Citizen Service Number', 'Burgerservicenummer'),
    gap,
    run(DIGITS, 8, 10),
  ),
  card(
    [
      '4',
      '34',
      '37',
      '6011',
      '65',
      '62',
      '67',
      '36',
      '38',
      '39',
      '300',
      '305',
      '306',
      '50',
      '51',
      '55',
      '56',
      '2220',
      '2221',
      '2720',
      '2721',
      '3527',
      '3528',
      '3589',
      '3590',
      '644',
    ],
    [13, 14, 15, 16, 16, 16, 17, 18, 19],
  ),
  join(run('ab1._%+-', 1, 6), '@', run('ab1.-', 1, 5), any('.org', '.c', '.COM', '.o|g', '.org1', '')),
  join(
    any('', '', '', '1', '1-', '+1 '),
    any('555', '555', '123', '(555)'),
    dash,
    run(DIGITS, 3),
    dash,
    run(DIGITS, 3, 5),
  ),
  join('+', run(DIGITS, 9, 16)),
  join(octet(300), '.', octet(300), any('.0', '.01', '.001', '.255'), '.', octet(300)),
  fc.array(run(HEX, 1, 4), { minLength: 7, maxLength: 9 }).map((groups) => groups.join(':')),
  join(
    any('DOB', 'born', 'Date of Birth', 'Birthday', ''),
    gap,
    any('1', '01', '12', '13'),
    any('/', '-'),
    any('5', '15', '31', '32'),
    any('/', '-'),
    any('90', '1990', '2099', '2100'),
  ),
  join(
    any(
      'Passport',
      'passport no',
      'Passport Number',
      'DL',
      'license',
      "Driver's License",
      'drivers license',
      'MRN',
      'Medical Record',
    ),
    gap,
    run(UPPER + DIGITS, 4, 13),
  ),
  join(any('Account', 'acct', 'Bank Account', 'Account Number', 'Routing Account'), gap, run(DIGITS, 7, 18)),
  join(any('GB', 'nl'), run(DIGITS, 2), run(UPPER, 4), run(DIGITS, 6, 11)),
  any('license agreement', 'passport control', '1700000000', 'EMP-12345', 'ann@example.com'),
);

/** Values that secrets_detection must always find. */
export const secrets = fc.oneof(
  join('AKIA', run(UPPER + DIGITS, 16)),
  join('AIza', run(ALPHANUMERIC, 35)),
  join(any('ghp_', 'ghs_'), run(ALPHANUMERIC, 36)),
  join(any('sk_live_', 'rk_test_'), run(ALPHANUMERIC, 16, 30)),
  join('xoxb-', run(ALPHANUMERIC, 10, 40)),
);

const token = run(`${ALPHANUMERIC}-_`, 9, 14);
const assign = join(any('=', ': ', ' = ', ' '), any('', '"', "'"));

export const nearSecrets = fc.oneof(
  secrets,
  join(any('AKIA', 'AKIA', 'akia', 'ASIA'), run(UPPER + DIGITS, 15, 17)),
  join(
    any(
      'aws_secret_access_key',
      'AWS secret',
      'aws 😀😀😀😀😀😀😀😀😀😀😀 access',
      'aws is the place for the secret',
      'aws',
    ),
    assign,
    run(`${ALPHANUMERIC}/+`, 39, 42),
  ),
  join('AIza', run(`${ALPHANUMERIC}----__`, 34, 36)),
  join(any('gho_', 'ghu_', 'ghr_', 'ghx_'), run(ALPHANUMERIC, 35, 37)),
  join('github_pat_', run(`${ALPHANUMERIC}_`, 18, 24)),
  join(any('sk_test_', 'rk_live_', 'pk_live_'), run(ALPHANUMERIC, 15, 18)),
  join('xox', run('abpqrs', 1), '-', run(`${ALPHANUMERIC}----`, 8, 90)),
  join(
    any('api_key', 'X-API-Key', 'apikey', 'access-token', 'AuthToken', 'my_api_key'),
    assign,
    token,
    token,
  ),
  join('eyJ', token, any('.eyJ', '.eyJ', '.abc'), token, '.', token),
  run(`${HEX}AF`, 30, 66),
  join(run(`${ALPHANUMERIC}+/`, 21, 26), any('', '=', '==', '===')),
);

export const privateKey = join(
  '-----BEGIN ',
  any('RSA ', 'EC ', 'DSA ', 'OPENSSH ', 'ENCRYPTED ', ''),
  'PRIVATE KEY-----\n',
  run(ALPHANUMERIC, 64),
  any('\n-----END RSA PRIVATE KEY-----', ''),
);

const ENCODERS: ((bytes: Buffer) => string)[] = [
  (bytes) => bytes.toString('base64'),
  (bytes) => bytes.toString('base64url'),
  (bytes) => bytes.toString('hex'),
  (bytes) => bytes.toString('hex').replaceAll(/../g, '%$&'),
  (bytes) => bytes.toString('hex').replaceAll(/../g, '\\x$&'),
];

function encoded(plain: fc.Arbitrary<string | Uint8Array>) {
  return fc.tuple(plain, fc.constantFrom(...ENCODERS)).map(([value, encode]) => encode(Buffer.from(value)));
}

/** Values that encoded_exfil_detection must always find. */
export const encodedSecrets = encoded(join(any('password=', 'Bearer '), run(ALPHANUMERIC, 14, 30)));

const message = join(
  any('', 'the meeting is ', 'Token: ', 'ssh-rsa ', 'otter ', 'aaaaaaaaaaaa', 'é???>>>'),
  run(`${LOWER} `, 4, 30),
);

export const nearEncodedSecrets = fc.oneof(
  encodedSecrets,
  encoded(message),
  encoded(fc.uint8Array({ minLength: 8, maxLength: 48, size: 'max' })),
  encoded(encoded(message)),
  encoded(encoded(encodedSecrets)),
  join(run(`${ALPHANUMERIC}+/-_`, 20, 50), any('', '=', '==')),
  any('send', 'curl -d', 'https://example.com/', 'DNS', 'smuggle', 'é'.repeat(37), 'lorem ipsum '.repeat(6)),
);

export const plainGap = any(' and ', ', ', '; see ', ' | ', '. Привет, ');
export const awkwardGap = any(
  '',
  ' ',
  '-',
  '.',
  '_',
  '=',
  '\n',
  '\u00a0',
  '\u0085',
  '\\n',
  '電話',
  'é',
  '😀',
);

/** One to three pieces, each after a gap. */
export function textOf(pieces: fc.Arbitrary<string>, gaps: fc.Arbitrary<string>) {
  return fc.array(join(gaps, pieces), { minLength: 1, maxLength: 3 }).map((parts) => parts.join(''));
}

const LOOK_ALIKES: [RegExp, string][] = [
  [/$/g, ''],
  [/5/g, '\u0665'],
  [/1/g, '\uff11'],
  [/7/g, '\u{1d7d5}'],
  [/s/gi, '\u017f'],
  [/k/gi, '\u212a'],
  [/ /g, '\u2003'],
];

/** Swaps one character for another that a Unicode-aware pattern takes for the same kind. */
export function inOtherScripts(texts: fc.Arbitrary<string>) {
  return fc
    .tuple(texts, fc.constantFrom(...LOOK_ALIKES))
    .map(([text, [from, to]]) => text.replaceAll(from, to));
}
