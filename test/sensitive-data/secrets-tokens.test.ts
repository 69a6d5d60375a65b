import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { FORMATS } from '../../src/plugins/builtins/sensitive-data/detection/secrets/formats/index.ts';
import { SECRET_KINDS } from '../../src/plugins/builtins/sensitive-data/detection/secrets/index.ts';
import { isStandIn } from '../../src/plugins/builtins/sensitive-data/detection/secrets/stand-ins.ts';
import {
  alnum,
  BASE62,
  base64,
  bytes,
  digits,
  hex,
  lower,
  matchesIn,
  secretsIn,
  upper,
  urlSafe,
  uuid,
} from './secrets-support.ts';

/** Written apart from the table, with the lengths that the providers issue. */
const TOKENS: [kind: string, make: () => string][] = [
  ['aws_access_key_id', () => `AKIA${upper(16)}`],
  ['aws_session_token', () => `IQoJb3JpZ2lu${base64(700)}==`],
  ['google_api_key', () => `AIza${urlSafe(35)}`],
  ['google_oauth_token', () => `ya29.a0${urlSafe(160)}`],
  ['google_refresh_token', () => `1//0${urlSafe(99)}`],
  ['azure_client_secret', () => `${alnum(3)}8Q~${urlSafe(9)}~${urlSafe(9)}.${urlSafe(14)}`],
  ['azure_api_key', () => `${alnum(52)}JQQJ99${alnum(26)}`],
  ['digitalocean_token', () => `dop_v1_${hex(64)}`],
  ['vault_token', () => `hvs.${urlSafe(95)}`],
  ['terraform_token', () => `${alnum(14)}.atlasv1.${alnum(67)}`],
  ['doppler_token', () => `dp.st.dev.${alnum(43)}`],
  ['flyio_token', () => `fm2_${base64(200)}`],
  ['age_secret_key', () => `AGE-SECRET-KEY-1${upper(58)}`],
  ['openai_api_key', () => `sk-${alnum(20)}T3BlbkFJ${alnum(20)}`],
  ['openai_api_key', () => `sk-proj-${urlSafe(156)}`],
  ['openai_api_key', () => `sk-aB${urlSafe(20)}`],
  ['vault_token', () => `s.7K${alnum(22)}`],
  ['anthropic_api_key', () => `sk-ant-api03-${urlSafe(93)}AA`],
  ['deepseek_api_key', () => `sk-${hex(32)}`],
  ['huggingface_token', () => `hf_${alnum(80).replace(/\d/g, '').slice(0, 34)}`],
  ['groq_api_key', () => `gsk_${alnum(52)}`],
  ['github_token', () => `ghp_${alnum(36)}`],
  ['github_token', () => `github_pat_${alnum(22)}_${alnum(59)}`],
  ['gitlab_token', () => `glpat-${urlSafe(20)}`],
  ['gitlab_token', () => `glpat-${urlSafe(40)}.01.${lower(9)}`],
  ['npm_token', () => `npm_${alnum(36)}`],
  ['pypi_token', () => `pypi-AgEIcHlwaS5vcmc${urlSafe(150)}`],
  ['atlassian_api_token', () => `ATATT3${urlSafe(177)}=${hex(8).toUpperCase()}`],
  ['databricks_token', () => `dapi${hex(32)}-2`],
  ['airtable_token', () => `pat${alnum(14)}.${hex(64)}`],
  ['stripe_secret_key', () => `sk_live_${alnum(99)}`],
  ['shopify_token', () => `shpat_${hex(32)}`],
  ['square_token', () => `EAAA${urlSafe(60)}`],
  ['slack_token', () => `xoxb-${digits(12)}-${digits(13)}-${alnum(24)}`],
  ['discord_bot_token', () => `M${alnum(25)}.${urlSafe(6)}.${urlSafe(38)}`],
  ['telegram_bot_token', () => `${digits(10)}:AA${urlSafe(33)}`],
  ['twilio_api_key', () => `SK${hex(32)}`],
  ['sendgrid_api_key', () => `SG.${urlSafe(22)}.${urlSafe(43)}`],
  ['mailchimp_api_key', () => `${hex(32)}-us14`],
  ['twitter_bearer_token', () => `${'A'.repeat(22)}${alnum(6)}AAAAAA${alnum(30)}%3D${alnum(50)}`],
];

const WRAPPERS = [
  (token: string) => token,
  (token: string) => `Use ${token}. Then go on.`,
  (token: string) => `export VALUE=${token}\nnext`,
  (token: string) => JSON.stringify({ note: `first\n${token}\nlast` }),
  (token: string) => `+${token}\n`,
  (token: string) => `https://api.acme.dev/v1/${token}?page=2`,
  (token: string) => `a,${token},b`,
];

/** A text that a format's pattern describes. It reads the subset of the syntax that the table uses. */
function sampleOf(source: string): string {
  const flat = source
    .replace(/\(\?<?[=!](?:[^()[\\]|\\.|\[(?:[^\]\\]|\\.)*\]|\([^()]*\))*\)/g, '')
    .replace(/\(\?:([^()|]*)\)\{(\d+)\}/g, (_, group: string, times) => group.repeat(Number(times)))
    .replace(/\(\?:([^()|]*)[^()]*\)\??/g, '$1');
  const atoms = flat.matchAll(/(\[(?:[^\]\\]|\\.)*\]|\\.|.)(?:\{(\d+)(?:,\d+)?\}|([*?]))?/g);
  return Array.from(atoms, ([, atom, least = '1', optional]) => {
    const letters = Array.from(`${BASE62}!$%+-./:=_|~`)
      .filter((letter) => new RegExp(atom!).test(letter))
      .slice(0, 62);
    return optional
      ? ''
      : Array.from(bytes(Number(least)), (byte) => letters[byte % letters.length]).join('');
  }).join('');
}

function inBase(alphabet: string, number: bigint): string {
  const base = BigInt(alphabet.length);
  return number === 0n ? '' : inBase(alphabet, number / base) + alphabet[Number(number % base)];
}

describe('tokens', () => {
  it.each(TOKENS)('finds a whole %s wherever it stands', (kind, make) => {
    for (const wrap of WRAPPERS) {
      for (let round = 0; round < 10; round++) {
        const token = make();
        const text = wrap(token);
        const start = text.indexOf(token);
        expect(matchesIn(text), text).toMatchObject([{ type: kind, start, end: start + token.length }]);
      }
    }
  });

  it('finds each format under its own kind, for more than 150 providers', () => {
    const missed = FORMATS.filter(([provider, what, prefixes, body, check]) => {
      const isFound = (prefix: string) => {
        const token = prefix + sampleOf(body.source);
        return matchesIn(`is ${token} ok`).some(
          ({ type, start, end }) => type === `${provider}_${what}` && end - start === token.length,
        );
      };
      const starts = typeof prefixes === 'string' ? prefixes.split(' ') : [''];
      return !check && !starts.every((prefix) => isFound(prefix) || isFound(prefix));
    });

    expect(missed).toEqual([]);
    expect(new Set(FORMATS.map(([provider]) => provider)).size).toBeGreaterThan(150);
  });

  it('names kinds with lower-case words', () => {
    expect(SECRET_KINDS.filter((kind) => !/^[a-z\d]+(?:_[a-z\d]+)*$/.test(kind))).toEqual([]);
  });

  it("finds Telegram's token in the URL of its API", () => {
    const token = `${digits(10)}:AA${urlSafe(33)}`;
    expect(secretsIn(`https://api.telegram.org/bot${token}/getMe`)).toEqual([token]);
  });

  it('finds a token that is joined to other letters only if its checksum is right', () => {
    const random = alnum(30);
    const token = `ghp_${random}${inBase(BASE62, BigInt(crc32(random))).padStart(6, '0')}`;

    expect(secretsIn(`see${token}there`)).toEqual([token]);
    expect(secretsIn(`seeghp_${alnum(36)}there`)).toEqual([]);
  });

  it('takes base58 for a wallet key only if its checksum is right', () => {
    const sha256 = (data: Buffer) => createHash('sha256').update(data).digest();
    const payload = Buffer.concat([Buffer.of(0x80), bytes(32), Buffer.of(1)]);
    const encode = (checksum: Buffer) =>
      inBase(
        BASE62.replace(/[0IOl]/g, ''),
        BigInt(`0x${payload.toString('hex')}${checksum.toString('hex', 0, 4)}`),
      );
    const key = encode(sha256(sha256(payload)));

    expect(secretsIn(key)).toEqual([key]);
    expect(secretsIn(encode(bytes(4)))).toEqual([]);
  });

  it.each([
    `AKIA${'IOSFODNN7'}EXAMPLE`,
    `ghp_${'x'.repeat(36)}`,
    `sk-${'0'.repeat(48)}`,
    'sk-proj-your-openai-api-key-goes-here',
    'xoxb-your-slack-bot-token',
    `sk_test_${'4eC39HqLyjWDarjt'}T1zdp7dc`,
    `pk_live_${alnum(40)}`,
    `pod/api-${uuid()} cache-key-${hex(32)} sk-ecdsa-sha2-nistp256-cert-v01`,
    `sk-SK-finalV2-translation-file and ?pageToken=EAAa${alnum(100)}`,
    'hf_downloadSnapshotFromRemoteRepository',
    'npm_package_config_registry_mirror_location',
    `commit ${hex(40)} ${hex(64)} ${uuid()}`,
    `"integrity": "sha512-${base64(86)}=="`,
    `a.py,sha256=glc_${urlSafe(39)},1208`,
    `${base64(60)}/AKIA${upper(16)}+${base64(60)}`,
  ])('leaves %s', (text) => {
    expect(secretsIn(text)).toEqual([]);
  });

  it('finds nothing in a megabyte of random base64', () => {
    expect(secretsIn(bytes(750_000).toString('base64'))).toEqual([]);
  });
});

describe('isStandIn', () => {
  it.each([
    '${DB_PASSWORD}',
    '$TOKEN',
    '{{ .Values.key }}',
    '<your-key>',
    '%API_KEY%',
    '%s',
    '{token}',
    'changeme',
    'xxxx',
    '****',
    'YOUR_API_KEY',
    'password',
    'secret_access_key',
    '[REDACTED]',
    'sk-...',
    '',
  ])('knows %j', (value) => expect(isStandIn(value)).toBe(true));

  it.each(['hunter2hunter2', '$ecr3t!Pass', 'p@ss{w0rd', 'correct horse battery staple', 'Tr0ub4dor&3'])(
    'does not take %j for one',
    (value) => expect(isStandIn(value)).toBe(false),
  );
});
