import { createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { differences, found, foundInPayload, TOKEN as T } from './fields-support.ts';

const P = ['Xk9v', 'Tq2m', 'Lp7w'].join('');
const ALPHANUMERIC = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
const PRINTABLE = String.fromCharCode(...Array.from({ length: 94 }, (_, at) => 33 + at));

function generated(alphabet: string, length: number): string[] {
  return Array.from({ length: 1000 }, (_, seed) => {
    const bytes = createHash('sha512').update(String(seed)).digest();
    return Array.from({ length }, (_each, at) => alphabet[bytes.readUInt16BE(2 * at) % alphabet.length]).join(
      '',
    );
  });
}

describe('a password with symbols or spaces', () => {
  it.each([
    ['password: §', 'k7(Qm2xLp9Zr'],
    ['password: §', 'tD0[jw@?v-aHKJBA'],
    ['{"password":"§"}', 'uizLU@k{Qb}(dlUe'],
    ['DB_PASSWORD=§', '9Xk<2q>z,(1'],
    ['DB_PASSWORD=§\nA=1', '%fwHU9jMjYbo68HF'],
    ['DB_PASSWORD="§"', '$xiOxaJYC8qa8WD0'],
    ['postgres://app:§@db:5432/x', 'a@9t.P<$ds2Iim?W'],
    ['postgres://app:§@db/x', 'p@ss/w0rd9'],
    ["password: '§'", "ab''c9Xk2"],
    ['DB_PASSWORD=§', 'MyExample2024!'],
    ['SMTP_PASSWORD=§', 'abcd efgh ijkl mnop'],
    ['{"password":"§"}', 'my dog has fleas'],
    ['password: §', 'abcd efgh ijkl mnop'],
    ['password = §', 'correct horse battery staple'],
    ['PGPASSWORD=§ psql shop', 'swordfish'],
  ])('is found whole in %j as %j', (form, value) => {
    expect(differences(form.split('§').join(value), [value])).toEqual({});
  });

  it.each(['postgres://app:§@db:5432/x', 'db:\n  password: §\n', 'DB_PASSWORD=§\n'])(
    'is found whole in %j for 95% of random ones',
    (form) => {
      // A quote at the start would open a string.
      const values = generated(PRINTABLE, 16).filter((value) => !/^["'`]/.test(value));
      const missed = values.filter((value) => !found(form.split('§').join(value)).includes(value));
      expect(missed.length).toBeLessThan(values.length / 20);
    },
  );
});

describe('what follows a password', () => {
  it('is left if a quote in a JSON string is never closed', () => {
    expect(found(JSON.stringify([`DB_PASSWORD='${P}`, "it's"])).join()).not.toContain('"');
  });

  it.each([
    '["postgres://u:§@db",1,"a@b"]',
    '<a href="https://u:§@h/x">a@b</a>',
    'postgres://u:§@db/x?u=a@b',
    'https://u:§@registry/@scope/a',
    '{"PASSWORD=§":1}',
    '[\n  "PASSWORD=§"\n]',
    'password: §</p>',
  ])('is left in %j', (form) => {
    expect(found(form.replace('§', P))).toEqual([P]);
  });
});

describe('a value whose name stands apart', () => {
  it.each([
    ['<property name="password"><value>§</value></property>', P],
    ['<setting name="Password" serializeAs="String">\n  <value>§</value>\n</setting>', P],
    ['db:\n  password:\n    §\n  port: 1', P],
    ['const PASSWORD: &str = "§";', P],
    ['get(url, auth=("bob","§"))', P],
    ["HTTPBasicAuth(user, '§')", P],
    ['["CMD","mysqladmin","ping","-uroot","-p§"]', P],
    ['proxy_set_header X-Api-Key §;', T],
    ['{"type":"mobile","value":"§"}', '07400 123456'],
    ['{"fname":"§"}', 'Ada'],
  ])('is found in %j', (form, value) => {
    expect(differences(form.replace('§', value), [value])).toEqual({});
  });

  it("finds Vault's legacy tokens", () => {
    const tokens = generated(ALPHANUMERIC, 24).map((body) => `s.${body}`);
    const missed = tokens.filter((token) => !found(`vault login ${token}`).includes(token));
    expect(missed.length).toBeLessThan(10);
  });
});

describe('a page token', () => {
  const link = `https://x.io/a?token=${T}&limit=2`;

  it.each([
    { pagination: { token: T } },
    { paging: { next: { token: T } } },
    { token: T, has_more: true },
    { next: link },
    { links: { next: { href: link } } },
  ])('is left in %j', (payload) => {
    expect(foundInPayload(payload)).toEqual([]);
    expect(differences(JSON.stringify(payload), [])).toEqual({});
    expect(found(JSON.stringify(payload, undefined, 2))).toEqual([]);
  });

  it.each([
    { token: T, limit: 2 },
    { access_token: T, has_more: true },
    { url: link },
    { next: `https://x.io/a?access_token=${T}` },
  ])('is not the credential in %j', (payload) => {
    expect(foundInPayload(payload)).toEqual([T]);
    expect(found(JSON.stringify(payload))).toEqual([T]);
  });
});

describe('a harmless value under a telling name', () => {
  it.each([
    '{"key": "signed-3f2b8c1e-9d4a-4e7b-a6c5-0b1d2e3f4a5b"}',
    '{"S3Key": "my-app/9f8e7d6c5b4a39281706f5e4.war"}',
    '{"AWS::ApiGateway::ApiKey": "9f8e7d6c5b4a3928"}',
    `![cov](https://codecov.io/gh/a/b/graph/badge.svg?token=${P})`,
    'import "pkgdecls@example.com/a"',
    "fname = 'abc'",
    '{"awsAccountNumber":"482910375612"}',
    '{"displayName":"VS Code","full_name":"Visual Studio Code"}',
    'password: must be at least eight characters',
    '{"password":"is too short to use"}',
    'password = first if ready else second',
    'password:\n  type: string',
    'if password:\n    connect2',
    'password: b64(x1,y2,Z3)',
    'DB_PASSWORD=$dbAdminPassword2',
    '{"password":"^(?=.*[A-Z])(?=.*[0-9]).{8,}$"}',
    'http://localhost:3000/x9/Qz@v2',
  ])('is left in %j', (text) => {
    expect(differences(text, [])).toEqual({});
  });
});
