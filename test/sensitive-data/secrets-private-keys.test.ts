import { createPrivateKey, generateKeyPairSync } from 'node:crypto';
import { rootCertificates } from 'node:tls';
import { describe, expect, it } from 'vitest';
import { base64, bytes, hex, secretsIn } from './secrets-support.ts';

const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const ed25519 = generateKeyPairSync('ed25519');
const locked = { cipher: 'aes-128-cbc', passphrase: hex(8) };

function wrapped(data: Buffer, width: number) {
  return data.toString('base64').match(new RegExp(`.{1,${width}}`, 'g'))!;
}

function armored(label: string, lines: string[]) {
  return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ''].join('\n');
}

const KEYS = Object.entries({
  'PKCS #1': rsa.privateKey.export({ type: 'pkcs1', format: 'pem' }),
  'PKCS #8': rsa.privateKey.export({ type: 'pkcs8', format: 'pem' }),
  'encrypted PKCS #1': rsa.privateKey.export({ type: 'pkcs1', format: 'pem', ...locked }),
  'encrypted PKCS #8': rsa.privateKey.export({ type: 'pkcs8', format: 'pem', ...locked }),
  'SEC 1': ec.privateKey.export({ type: 'sec1', format: 'pem' }),
  Ed25519: ed25519.privateKey.export({ type: 'pkcs8', format: 'pem' }),
  OpenSSH: armored(
    'OPENSSH PRIVATE KEY',
    wrapped(Buffer.concat([Buffer.from('openssh-key-v1\0'), bytes(235)]), 70),
  ),
  PGP: armored('PGP PRIVATE KEY BLOCK', ['Version: 2', '', ...wrapped(bytes(700), 64), `=${base64(4)}`]),
}).map(([name, pem]) => [name, String(pem)] as const);

const linesOf = (pem: string) => pem.trimEnd().split('\n');
const bodyOf = (lines: string[]) => lines.filter((line) => /^[\w+/=]+$/.test(line));
const each = (show: (line: string, number: number) => string) => (lines: string[]) =>
  lines.map((line, index) => show(line, index + 1)).join('\n');

const VIEWS = Object.entries({
  plain: each((line) => line),
  CRLF: (lines: string[]) => lines.join('\r\n'),
  YAML: (lines: string[]) => `data: |\n${each((line) => `    ${line}`)(lines)}\nnext: one`,
  JSON: (lines: string[]) => JSON.stringify({ data: `${lines.join('\n')}\n` }),
  'JSON in JSON': (lines: string[]) => JSON.stringify(JSON.stringify({ data: `${lines.join('\n')}\n` })),
  'cat -n': each((line, number) => `${String(number).padStart(6)}\t${line}`),
  'grep -rn': each((line, number) => `keys/server.pem:${number}:${line}`),
  'added lines': each((line) => `+${line}`),
  'removed lines': each((line) => `-${line}`),
  'joined strings': each((line) => `  "${line}\\n" +`),
});

describe.each(VIEWS)('a private key in %s', (_, show) => {
  it.each(KEYS)('is found line by line: %s', (_, pem) => {
    expect(secretsIn(show(linesOf(pem)))).toEqual(bodyOf(linesOf(pem)));
  });

  it.each(KEYS)('is found without its header or its footer: %s', (_, pem) => {
    for (const lines of [linesOf(pem).slice(0, 5), linesOf(pem).slice(-4)]) {
      expect(secretsIn(show(lines))).toEqual(bodyOf(lines));
    }
  });

  it('is found from body lines alone', () => {
    const all = linesOf(KEYS[0]![1]);
    for (const lines of [all.slice(1, -2), all.slice(3, 6), all.slice(9, 24)]) {
      expect(secretsIn(show(lines))).toEqual(lines);
    }
  });

  it('is told from certificates and public keys', () => {
    const publicKey = String(rsa.publicKey.export({ type: 'spki', format: 'pem' }));
    for (const all of [publicKey, ...rootCertificates.slice(0, 20)].map(linesOf)) {
      for (const lines of [all, all.slice(0, 5), all.slice(-5), all.slice(1, -1)]) {
        expect(secretsIn(show(lines))).toEqual([]);
      }
    }
  });
});

describe('private keys', () => {
  const pem = KEYS[1]![1];

  it('finds a key whose line breaks became spaces', () => {
    expect(secretsIn(`KEY="${linesOf(pem).join(' ')}"`)).toEqual(bodyOf(linesOf(pem)));
  });

  it.each([`a${base64(21)}==`, `a${base64(29)}`])(
    'finds the short last line %s before the footer',
    (last) => {
      const tail = linesOf(armored('RSA PRIVATE KEY', [last]))
        .slice(1)
        .join('\n');
      expect(secretsIn(tail)).toEqual([last]);
      expect(secretsIn(JSON.stringify({ tail }))).toEqual([last]);
    },
  );

  it('finds a key on one line, and a key file that was encoded again', () => {
    const der = createPrivateKey(pem).export({ type: 'pkcs8', format: 'der' }).toString('base64');
    for (const value of [der, btoa(pem)]) expect(secretsIn(`data: ${value}\nkind: x`)).toEqual([value]);
    expect(secretsIn(`data: ${btoa(rootCertificates[0]!)}`)).toEqual([]);
  });

  it("finds the private lines of PuTTY's file", () => {
    const secret = wrapped(bytes(100), 64);
    const file = [
      'Public-Lines: 2',
      ...wrapped(bytes(96), 64),
      'Private-Lines: 3',
      ...secret,
      `Private-MAC: ${hex(64)}`,
    ];
    expect(secretsIn(file.join('\n'))).toEqual(secret);
  });

  it('finds the private members of a JSON Web Key', () => {
    const jwk = rsa.privateKey.export({ format: 'jwk' });
    const { d, p, q, dp, dq, qi } = jwk;

    expect(secretsIn(JSON.stringify({ keys: [jwk] }, null, 2)).toSorted()).toEqual(
      [d!, p!, q!, dp!, dq!, qi!].toSorted(),
    );
    expect(secretsIn(d!, 'd')).toEqual([d]);
    expect(secretsIn(d!, 'id')).toEqual([]);
    expect(secretsIn(JSON.stringify(ec.publicKey.export({ format: 'jwk' })))).toEqual([]);
  });

  it.each(
    Object.entries({
      'a header in source code': `if (text.startsWith('-----BEGIN ${'PRIVATE'} KEY-----')) {\n  return parsePrivateKeyFromText\n}`,
      'a sample without a body': armored('PRIVATE KEY', ['...']),
      'a blanked body': armored('PRIVATE KEY', ['X'.repeat(64)]),
      'a cursor of the width of a line': base64(64),
      'a MIME attachment': wrapped(bytes(570), 76).join('\n'),
      'a long blob': wrapped(bytes(48 * 400), 64).join('\n'),
      'encoded text': wrapped(Buffer.from('Some ordinary words. '.repeat(16)), 64).join('\n'),
      'a list of digests': [hex(64), hex(64), hex(64)].join('\n'),
      'an integrity hash': `integrity sha384-${base64(64)}\nsha384-${base64(64)}`,
    }),
  )('leaves %s', (_, text) => {
    expect(secretsIn(text)).toEqual([]);
  });
});
