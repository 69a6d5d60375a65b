import type { Detector, Sink } from '../../../shared/detectors.ts';
import { isGeneratedPassword } from './generated.ts';
import { isPassword } from './passwords.ts';
import { isStandIn } from './stand-ins.ts';
import { joined, valuesOf } from './values.ts';
import { isMadeOfWords } from './words.ts';

const AUTHORITY = /:\/\//;

/** Whoever has such a URL can post to it. The part after the pattern is masked, so the service stays readable. */
const WEBHOOKS: Readonly<Record<string, RegExp>> = {
  slack_webhook: /hooks\.slack(?:-gov)?\.com\/(?:services|workflows|triggers)\//,
  discord_webhook: /(?:\w{1,8}\.)?discord(?:app)?\.com\/api\/(?:v\d{1,2}\/)?webhooks\/\d{1,24}\//,
  teams_webhook: /(?:[\w-]{1,63}\.webhook|outlook)\.office(?:365)?\.com\/webhook(?:b2)?\//,
  zapier_webhook: /hooks\.zapier\.com\/hooks\/catch\//,
  make_webhook: /hook\.\w{2,4}\.make\.com\//,
  ifttt_webhook: /maker\.ifttt\.com\/(?:use|trigger\/[\w-]{1,64}(?:\/json)?\/with\/key)\//,
  feishu_webhook: /open\.(?:feishu\.cn|larksuite\.com)\/open-apis\/bot\/v2\/hook\//,
  wecom_webhook: /qyapi\.weixin\.qq\.com\/cgi-bin\/webhook\/send\?key=/,
  dingtalk_webhook: /oapi\.dingtalk\.com\/robot\/send\?access_token=/,
  netlify_webhook: /api\.netlify\.com\/build_hooks\//,
  vercel_webhook: /api\.vercel\.com\/v1\/integrations\/deploy\//,
};
const WEBHOOK_KINDS = Object.keys(WEBHOOKS);
const WEBHOOK_STARTS = Object.values(WEBHOOKS).map(({ source }) => `(${source})`);
const WEBHOOK = new RegExp(String.raw`://(?:${WEBHOOK_STARTS.join('|')})([\w@/-]{12}[\w@/-]*)`, 'y');

function findWebhook(text: string, at: number, cursor: number, sink: Sink): number {
  WEBHOOK.lastIndex = at;
  const match = WEBHOOK.exec(text);
  const path = match?.at(-1);
  if (!match || path === undefined) return cursor;
  const end = WEBHOOK.lastIndex;
  const kind = WEBHOOK_KINDS.find((_, index) => match[index + 1] !== undefined);
  if (!isStandIn(path) && !isMadeOfWords(path)) sink.add(end - path.length, end, kind);
  return end;
}

/** People leave `@`, `#` and `?` unescaped in a password, so it runs to the last `@`. A number there is a port. */
const USER_AND_PASSWORD = joined(
  '',
  /(?<=[A-Za-z\d]):\/\//,
  /(?<user>[^\s:/?#"'`<>\\[\]]{0,128}):/,
  /(?!\d{1,5}[/?#,;])(?<value>[^\s/"'`<>\\]{1,256})/,
  /(?=@[\w[${%/])/,
);
/** Base64 passwords hold `/`. Only a database's scheme makes that sure enough. */
const PASSWORD_WITH_SLASH = joined(
  '',
  /(?<=(?:sql|postgres|mongodb|\+srv|rediss?|amqps?|smtps?)):\/\/[\w.-]{0,64}:/,
  /(?!\d{1,5}\/)(?=[\w+=]{0,128}\/)(?<value>[\w+/=]{8,256})(?=@\w)/,
);

/** Any symbol may be left unescaped, even one that ends a URL. `isUnescapedPassword` tells the two apart. */
const UNESCAPED_PASSWORD = joined(
  '',
  /:\/\/[\w.%+-]{0,64}:(?!\d{2,5}\b)/,
  /(?<=(?<scheme>[a-z]{1,16}):\/\/[^:]{0,64}:)/,
  /(?<value>(?:(?!:\/\/|"[,:}\]>\\]|'[,:>])\S){6,128})(?=@[\w[$])/,
);
const DATABASE = /(?:sql|postgres|mariadb|mongodb|srv|rediss?|amqps?|smtps?)$/;
/** A host, a query or the next line, which show that the last `@` is not the one after the password. */
const REST_OF_URL =
  /@(?:[\w-]+(?:\.[\w-]+)*(?:\.[a-z]{2,}|[.:]\d+)|localhost)(?![\w@])|@[a-z][\w/-]+(?:[,?]|\/$)|[?&;]\w{3,}=|\\n\w{3}/;

function isUnescapedPassword(value: string, match: RegExpExecArray): boolean {
  if (REST_OF_URL.test(value) || !isUrlPassword(value, match)) return false;
  if (isGeneratedPassword(value)) return true;
  return DATABASE.test(match.groups?.scheme ?? '') && /^[^"'`<>\\{$]*@[^"'`<>\\{$]*$/.test(value);
}

/** Git hosts take a token in the user's place. The public key in Sentry's URLs is shorter. */
const TOKEN_AS_USER = /(?<=https?):\/\/(?<value>[A-Za-z\d]{40,128})(?=(?::(?:x-oauth-basic)?)?@\w)/;

/** Defaults such as `postgres:postgres` repeat the user, which stays readable. */
function isUrlPassword(value: string, { groups }: RegExpExecArray): boolean {
  return value !== groups?.user && isPassword(value);
}

/** The signatures of Azure's shared access, and of S3's, Cloud Storage's and CloudFront's signed URLs. */
const SIGNATURE = joined(
  'i',
  /(?<=[?&;]|\\u0026|[=\s"'])sig=|(?<=(?:[?&;]|\\u0026)(?:X-(?:Amz|Goog|Oss)-)?Sign)ature=/,
  /(?<value>[\w%+/~-]{27}[\w%+/~-]*={0,2})/,
);

export const URL_KINDS: readonly string[] = [...WEBHOOK_KINDS, 'url_signature'];

export const URL_DETECTORS: readonly Detector<string>[] = [
  { type: 'secret', clue: AUTHORITY, find: findWebhook },
  {
    type: 'password',
    clue: AUTHORITY,
    find: valuesOf(USER_AND_PASSWORD, isUrlPassword),
  },
  { type: 'password', clue: AUTHORITY, find: valuesOf(PASSWORD_WITH_SLASH) },
  { type: 'password', clue: AUTHORITY, find: valuesOf(UNESCAPED_PASSWORD, isUnescapedPassword) },
  { type: 'password', clue: AUTHORITY, find: valuesOf(TOKEN_AS_USER) },
  {
    type: 'url_signature',
    clue: /sig=|ature=/,
    find: valuesOf(SIGNATURE, (value) => !isMadeOfWords(value)),
  },
];
