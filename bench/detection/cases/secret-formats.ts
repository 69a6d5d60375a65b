import { crc32 } from 'node:zlib';
import type { Dice } from '../../shared/writers.ts';
import { marked } from './case.ts';

const DIGITS = '0123456789';
const UPPER = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LOWER = UPPER.toLowerCase();
const BASE62 = DIGITS + UPPER + LOWER;

export interface Format {
  kind: string;
  /** A text with the secret marked in it. */
  write(): string;
  /** The words of the name under which it is usually kept. */
  name?: string;
  /** Nothing but that name says that it is a secret. */
  needsName?: boolean;
}

/** The secrets that turn up most in a developer's files. Every value is random, and opens nothing. */
export function secretFormats(dice: Dice): Format[] {
  const from = (alphabet: string) => (length: number) => dice.several(length, () => dice.pick(alphabet), '');
  const [digits, hex, alnum] = [from(DIGITS), from(`${DIGITS}abcdef`), from(BASE62)];
  const [letters, base64, base64url] = [from(UPPER + LOWER), from(`${BASE62}+/`), from(`${BASE62}-_`)];
  const [base32, upperAlnum] = [from(`${UPPER}234567`), from(UPPER + DIGITS)];
  const encoded = (text: string) => Buffer.from(text).toString('base64');
  const jsonPart = (value: object) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const word = () => dice.pick(['otter', 'Maple', 'winter', 'Falcon', 'tango', 'harbor', 'Quartz', 'lemon']);
  const password = () =>
    dice.pick([alnum(16), `${word()}${digits(2)}${word()}`, `${word()}-${word()}-${digits(4)}!`]);
  const urlPassword = () => marked(password().replace('!', '%21'));
  const jwt = () => {
    const claims = { sub: digits(8), iat: 1_790_000_000 + dice.below(1e7), scope: 'orders' };
    return `${jsonPart({ alg: 'HS256', typ: 'JWT' })}.${jsonPart(claims)}.${base64url(43)}`;
  };

  /** GitHub and npm end a token with the CRC-32 of its random part, in base 62. */
  function withChecksum(random: string): string {
    const digit = (place: number) => BASE62[Math.floor(crc32(random) / 62 ** place) % 62];
    return random + [5, 4, 3, 2, 1, 0].map(digit).join('');
  }

  function pem(label: string, start: string, width: number, lines: number): string {
    const body = (start + base64(width * lines - start.length - 20)).match(new RegExp(`.{1,${width}}`, 'g'))!;
    return `-----BEGIN ${label}-----\n${marked(body.join('\n'))}\n-----END ${label}-----\n`;
  }
  const pkcs8 = () => pem('PRIVATE KEY', 'MIIEvQIBADANBgkqhkiG9w0BAQEFAASC', 64, 26);

  const token = (kind: string, name: string, make: () => string): Format => ({
    kind,
    name,
    write: () => marked(make()),
  });
  const named = (kind: string, name: string, make: () => string): Format => ({
    ...token(kind, name, make),
    needsName: true,
  });
  const inText = (kind: string, write: () => string, name?: string): Format => ({ kind, write, name });

  return [
    token('AWS access key id', 'aws access key id', () => `${dice.pick(['AKIA', 'ASIA'])}${base32(16)}`),
    named('AWS secret key', 'aws secret access key', () => base64(40)),
    token('Google API key', 'maps key', () => `AIzaSy${base64url(33)}`),
    token('Google OAuth secret', 'google client secret', () => `GOCSPX-${base64url(28)}`),
    token('Google access token', 'access token', () => `ya29.a0${base64url(160)}`),
    token('Azure client secret', 'azure client secret', () => `${alnum(3)}8Q~${base64url(33)}${alnum(1)}`),
    token('DigitalOcean', 'do token', () => `dop_v1_${hex(64)}`),
    token('OpenAI project key', 'openai api key', () => `sk-proj-${base64url(74)}T3BlbkFJ${base64url(74)}`),
    token('OpenAI user key', 'openai key', () => `sk-${alnum(20)}T3BlbkFJ${alnum(20)}`),
    token('Anthropic', 'anthropic api key', () => `sk-ant-api03-${base64url(93)}AA`),
    token('Hugging Face', 'hf token', () => `hf_${letters(34)}`),
    token('Groq', 'groq api key', () => `gsk_${alnum(20)}WGdyb3FY${alnum(24)}`),
    token('GitHub classic', 'github token', () => `gh${dice.pick('pous')}_${withChecksum(alnum(30))}`),
    token('GitHub fine-grained', 'gh pat', () => `github_pat_11${upperAlnum(7)}0${alnum(12)}_${alnum(59)}`),
    token('GitLab', 'gitlab token', () => `glpat-${base64url(20)}`),
    token('npm', 'npm token', () => `npm_${withChecksum(alnum(30))}`),
    token('PyPI', 'twine password', () => `pypi-AgEIcHlwaS5vcmcCJ${base64url(150)}`),
    token('Docker Hub', 'docker token', () => `dckr_pat_${base64url(27)}`),
    token('Slack bot token', 'slack bot token', () => `xoxb-${digits(12)}-${digits(13)}-${alnum(24)}`),
    token('Telegram bot', 'telegram bot token', () => `7${digits(9)}:AA${base64url(33)}`),
    token('Stripe', 'stripe key', () => `${dice.pick(['sk', 'rk'])}_live_${alnum(dice.pick([24, 99]))}`),
    token('Stripe webhook secret', 'webhook secret', () => `whsec_${alnum(32)}`),
    token('Shopify', 'shopify token', () => `shpat_${hex(32)}`),
    token('SendGrid', 'sendgrid api key', () => `SG.${base64url(22)}.${base64url(43)}`),
    token('Mailchimp', 'mailchimp key', () => `${hex(32)}-us${1 + dice.below(20)}`),
    token('Vault', 'vault token', () => `hvs.CAESI${base64url(90)}`),
    token('Databricks', 'databricks token', () => `dapi${hex(32)}`),
    token('Atlassian', 'jira api token', () => `ATATT3xFfGF0${base64url(171)}=${hex(8).toUpperCase()}`),
    token('JWT', 'session', jwt),
    named('Twilio auth token', 'twilio auth token', () => hex(32)),
    named('Datadog API key', 'dd api key', () => hex(32)),
    named('Password', 'db password', password),
    named('Signing secret', 'jwt secret', () => `${base64(43)}=`),
    named('Client secret', 'client secret', () => base64url(40)),
    named('API key', 'api key', () => alnum(32)),
    inText(
      'Slack webhook',
      () => `https://hooks.slack.com/services/T${upperAlnum(10)}/B${upperAlnum(10)}/${marked(alnum(24))}`,
      'alerts url',
    ),
    inText(
      'Discord webhook',
      () => `https://discord.com/api/webhooks/1${digits(18)}/${marked(base64url(68))}`,
      'notify url',
    ),
    inText('PostgreSQL URL', () => `postgres://app:${urlPassword()}@db.internal:5432/shop`, 'database url'),
    inText('MongoDB URL', () => `mongodb+srv://svc:${urlPassword()}@c0.ab1cd.mongodb.net/app`, 'mongo uri'),
    inText('Redis URL', () => `redis://:${urlPassword()}@cache:6379/0`, 'redis url'),
    inText('Git remote', () => `origin\thttps://ci:${urlPassword()}@git.acme.dev/shop.git (fetch)\n`),
    inText('SQL Server string', () => `Server=sql1;User Id=app;Password=${marked(password())};`, 'orders db'),
    inText(
      'Azure storage string',
      () => `DefaultEndpointsProtocol=https;AccountName=shop;AccountKey=${marked(`${base64(86)}==`)}`,
      'storage',
    ),
    inText('Bearer header', () => `curl -H "Authorization: Bearer ${marked(alnum(40))}" localhost/v1/me`),
    inText('Basic header', () => `> Authorization: Basic ${marked(encoded(`svc:${password()}`))}\r\n`),
    inText('API key header', () => `GET /v2/orders HTTP/1.1\r\nX-Api-Key: ${marked(hex(40))}\r\n\r\n`),
    inText('Session cookie', () => `Set-Cookie: sessionid=${marked(alnum(32))}; Path=/; HttpOnly\r\n`),
    inText('Key in a query', () => `GET /v1/forecast?city=Oslo&api_key=${marked(hex(32))}&units=metric 200`),
    inText('RSA private key', () => pem('RSA PRIVATE KEY', 'MIIEowIBAAKCAQEA', 64, 25)),
    inText('OpenSSH private key', () => pem('OPENSSH PRIVATE KEY', 'b3BlbnNzaC1rZXktdjEAAAAABG5vbmU', 70, 6)),
    inText('Service account file', () => JSON.stringify({ type: 'service_account', private_key: pkcs8() })),
    inText('Docker config', () =>
      JSON.stringify({ auths: { 'registry.acme.dev': { auth: marked(encoded(`ci:${password()}`)) } } }),
    ),
    inText(
      'Kubernetes Secret',
      () => `apiVersion: v1\ndata:\n  dsn: ${marked(encoded(password()))}\nkind: Secret\ntype: Opaque\n`,
    ),
  ];
}
