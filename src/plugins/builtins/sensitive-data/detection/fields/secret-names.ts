import { PROVIDER_NAMES } from '../secrets/index.ts';
import { withoutEndings, wordSet } from './words.ts';

/**
 * How surely a name says that its value is a secret, which decides how much the value must look like one:
 * - `password`: any word will do.
 * - `secret`: it names a credential, such as `client_secret` or `api_key`.
 * - `token`: the value must look random, and may be hex or a UUID.
 * - `provider`: the value must look random, and may be hex.
 * - `key`: the value must look random, and unlike a digest or an id.
 */
export type SecretSense =
  'password' | 'pin' | 'secret' | 'token' | 'provider' | 'key' | 'authorization' | 'cookie';

/** These say which copy of a secret it is, or how it is written. */
const ENDINGS = wordSet(`
  value val string str text plain plaintext raw b base hex data bytes encoded confirm confirmation again
  prod production dev development test staging live local old new current primary secondary default v`);
const PASSWORD =
  /(?:passw(?:or)?d|passphrase|passcode|passwort|kennwort|motdepasse|contrasena|wachtwoord|requirepass|masterauth|пароль|密码)s?$/;
const SHORT_PASSWORDS = wordSet('pass pwd pw psw pswd senha psk');
const GLUED_PASSWORD =
  /^(?:db|key|store|ssh|smtp|mail|admin|root|user|sql|mysql|ftp|proxy|bind)(?:pass|pwd|pw)$/;
const CREDENTIAL =
  /(?:secret|(?:api|access|auth|secret|private|priv|app|application|master|encryption|signing|license|licence|account|subscription|consumer|client|service|admin|shared|hmac|jwt|deploy)key|(?:api|access|auth|refresh|bearer|session|bot|secret|private|security|personal|deploy|admin|app)token)$/;
const TOKEN = /(?:token|secret|apikey|credential)s?$/;
const KEY_WORDS = wordSet('key keys auth creds cred bearer');
const TELLING_WORDS = wordSet('key apikey token secret password passwd credential credentials');

/** After one of these words, `key` or `token` does not mean a credential. */
const HARMLESS = wordSet(`
  public pub publishable site host cache sort primary foreign partition idempotency idempotence idempotent
  dedup dedupe deduplication unique lookup index range row object item record hash translation websocket
  page paging pagination next prev previous continuation continue cursor sync resume delta skip scroll marker
  start end after before last max min cancel cancellation change lock request task query example sample fake
  dummy mock progress`);
const HARMLESS_GLUED = /(?:public|pub|page|next|sync|skip|delta|continuation)(?:key|token)s?$/;
/** With one of these at its end, a name is about a secret and does not hold it. */
const PROPERTIES = wordSet(`
  id ids uuid guid arn name names label title type kind format url uri endpoint path file dir ref reference hash
  hashed digest sha md checksum fingerprint thumbprint signature sig version prefix suffix pattern regex length
  size count usage address header field param hint chars characters alphabet identifier oid etag public pub`);
/** A provider's name followed by these words may still name a credential. */
const PROVIDER_ENDINGS = wordSet('api client app access auth pat sk');
const PROVIDERS: ReadonlySet<string> = new Set(PROVIDER_NAMES);
const NOT_A_PASSWORD = wordSet(
  'has is use show hide require requires forgot reset change no by first second one',
);

export function secretSenseOf(allWords: readonly string[]): SecretSense | undefined {
  const words = withoutEndings(allWords, ENDINGS);
  const last = words.at(-1) ?? '';
  const joined = words.join('');
  const qualifiers = words.slice(0, -1);

  if (PASSWORD.test(joined) || SHORT_PASSWORDS.has(last) || GLUED_PASSWORD.test(last)) {
    const isVague = joined === 'pass' || NOT_A_PASSWORD.has(qualifiers.at(-1) ?? '');
    return isVague ? 'secret' : 'password';
  }
  if (last === 'authorization') return 'authorization';
  if (joined === 'cookie' || joined.endsWith('setcookie')) return 'cookie';
  if (/^(?:card|atm|user|account|security|sim)pin$|^pinnumber$/.test(joined)) return 'pin';
  if (words.includes('public') && !joined.endsWith('secret')) return undefined;
  // In Kubernetes, these name a Secret.
  if (/(?:existing|tls|pull|cert)secrets?$/.test(joined)) return undefined;
  if (CREDENTIAL.test(joined)) return joined === 'secret' ? 'token' : 'secret';
  if (HARMLESS_GLUED.test(joined) || qualifiers.slice(-2).some((word) => HARMLESS.has(word)))
    return undefined;
  // In the APIs of AWS this is an idempotency key, and a UUID.
  if (joined === 'clienttoken') return 'key';
  if (TOKEN.test(joined)) return namesProvider(qualifiers) || last === 'secret' ? 'secret' : 'token';
  if (KEY_WORDS.has(last)) return namesProvider(qualifiers) ? 'token' : 'key';
  if (isProviderAlone(words)) return 'provider';
  if (PROPERTIES.has(last) || HARMLESS.has(last) || !words.some((word) => TELLING_WORDS.has(word)))
    return undefined;
  return namesProvider(words) || /apikey|secret/.test(joined) ? 'token' : 'key';
}

/** Such as the `phrase` of "Pass phrase". */
export function endsSecretName(word: string): boolean {
  return /^(?:phrase|passe|pin|value)$/.test(word);
}

function namesProvider(words: readonly string[]): boolean {
  return words.some((word, at) => PROVIDERS.has(word) || PROVIDERS.has(word + (words[at + 1] ?? '')));
}

/** Such as `datadog` or `ALGOLIA_API`, but not `stripe_customer` or `github_sha`. */
function isProviderAlone(words: readonly string[]): boolean {
  const isClientId = words.at(-1) === 'id' && words.at(-2) === 'client';
  return PROVIDERS.has(withoutEndings(isClientId ? words.slice(0, -1) : words, PROVIDER_ENDINGS).join(''));
}
