import { isGeneratedPassword } from '../secrets/generated.ts';
import { looksRandom } from '../secrets/randomness.ts';
import type { Syntax } from './kinds.ts';
import type { SecretSense } from './secret-names.ts';
import { wordSet, wordsOf } from './words.ts';

const UUID = /^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/i;
/** An id with a label, or the path of a stored file. */
const OBJECT_KEY = /[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}|^[\w.-]+\/[\w./=-]*\.[a-z][a-z\d]{1,6}$/;
const HEX = /^(?:0x)?[\da-f:-]+$/i;
const DIGEST = /^(?:sha\d+|md5|h1)[-:=]|^\$(?:2[abxy]|argon2\w*|[156y]|pbkdf2[\w-]*|apr1)\$|^0x[\da-f]{40}$/i;
const PUBLIC_KEY =
  /^(?:ssh-|ecdsa-|pk_(?:live|test)_|MI[IG]\w{2,3}(?:ANBg|MA0G)|MFkwEwYH|MCowBQYD|AAAA[BCE]|-----BEGIN)/;
const URL_OR_ARN = /^(?:[a-z][\w+.-]{1,20}:\/\/|arn:|urn:|file:|env:|vault:|data:)/i;
const PATH =
  /^(?:~|\.{1,2}|[A-Za-z]:)?[/\\][\w.@ -]*(?:[/\\]|$)|^[\w./-]+\.(?:pem|key|crt|json|txt|ya?ml|[jt]s|py|html|md|png|env)$/;
const TEMPLATE =
  /\$[{(]|\{\{|#\{|\{\w*\}|<[\w -]+>|^\$[A-Za-z_]\w*$|%\(\w+\)|^%[\w.]+%?$|\.\.\.|…|\*{3}|^ENC[[(]|^\(.*\)$/;
const REGULAR_EXPRESSION = /^\^.*[\]})*+]\$$/;
const VERSION_OR_DATE = /^[~^<>=v]*\d+\.[\dx]+(?:\.|$)|^\d{4}-\d\d-\d\d/;
const CONSTANT_OR_ESCAPE = /^[A-Z]{2,16}(?:_[A-Z]{1,12}\d{0,4}|_\d{1,4}){2,12}$|^\\+(?:[xue0]\w{0,4})\[/;
const OTHER_FORMS = [
  DIGEST,
  PUBLIC_KEY,
  URL_OR_ARN,
  TEMPLATE,
  REGULAR_EXPRESSION,
  VERSION_OR_DATE,
  CONSTANT_OR_ESCAPE,
];
const TOKEN_CHARACTERS = /^[\w+/=.:~|$@!#%*^&-]+$/;
/** A variable, a member, a call, an index or a type, perhaps behind an operator. */
const EXPRESSION =
  /^[-+*&!@:~]{0,2}[A-Za-z_$][\w$]*(?:(?:\??\.|::|->)[A-Za-z_$#][\w$]*)+[!?]?$|^[*&!@]?(?:[\w$.:>-]|[?!]\.)*[([{<]|^\$?[A-Za-z_]+-$|^[*&:@$][A-Za-z_]+$/;
/** Code even where a value is expected. */
const LOOK_UP =
  /^[A-Za-z_][A-Za-z_.]{2,60}(?:[([](?:[\w.]*[)\]])?$|\.(?:\w*(?:pass|secret|token|key)\w*|env\.\w+)$)/i;
const IDENTIFIER = /^[A-Za-z_$][\w$]*\??$/;
const CONSTANT_OR_SELECTOR = /^[A-Z][A-Z\d]*(?:_[A-Z\d]+)+$|^\W?[A-Za-z]+=|^[#.[-][a-z-]+\]?$/;
/** People write made-up secrets so, and names have a mark between their words. */
const RUN_TOGETHER = /^[a-z]{13,64}$/;
const ONLY_WORDS = /^[\p{L}\p{M}_ .:/-]+[!?]?$/u;

/** What stands after a password's name in code, schemas and manuals. */
const KEYWORDS = wordSet(`
  true false yes no on off null nil none undefined empty unset required optional hidden masked redacted enabled
  disabled string str text bytes byte char varchar int integer number bool boolean any object unknown never void
  value val input data arg args self this new await function lambda default auto prompt ask include omit always
  foo bar baz test testing xyz abc user username name file env plain basic bearer invalid wrong bad error
  description sample option options flag flags argument arguments parameter parameters switch compat files type other same ok failed set get not the and for with your`);
/** Words that make a sentence, an expression or a command of those around them. */
const SYNTAX_WORDS = wordSet(`
  a an is are was be been must should can cannot may will does do if else or of to in at as by from too that which
  when used use using enter please least characters see only here yield return de la le du el en der die das ist
  npm npx node yarn pnpm python make go docker sudo bash sh exec run psql mysql java cargo bundle rails pytest start`);
const SHORTEST: Partial<Record<SecretSense, number>> = { password: 4, pin: 4, key: 16, provider: 16 };
const TELLING_WORD = /pass|pwd|secret|token|key|auth|cred/i;

/** Whether a value can be the secret that its name announces. */
export function isSecretValue(sense: SecretSense, value: string, syntax: Syntax): boolean {
  if (value.length < (SHORTEST[sense] ?? 8)) return false;
  if (sense === 'pin') return /^\d{4,8}$/.test(value);
  if (sense === 'cookie') return isCookie(value);
  if (sense === 'authorization') return isRandomToken(value.replace(/^[A-Za-z-]+ /, ''), 12);
  if (value.includes('\n')) return sense !== 'key' && isSecretValue(sense, joinLines(value), syntax);
  if (syntax !== 'bare' && isChosenFreely(sense) && isGeneratedPassword(value)) return true;
  if (isSomethingElse(value) || (syntax === 'bare' ? isCode(value) : LOOK_UP.test(value))) return false;

  switch (sense) {
    case 'password':
      return isPassword(value, syntax);
    case 'secret':
      return isCredential(value, syntax);
    case 'token':
      if (UUID.test(value)) return false;
      return isRandomToken(value, 12) || (syntax === 'env' && isCredential(value, syntax));
    case 'provider':
      return isRandomToken(value, 16) && !UUID.test(value) && !/[.:@]/.test(value);
    case 'key':
      if (UUID.test(value) || OBJECT_KEY.test(value.slice(0, 256))) return false;
      return isRandomToken(value, 16) && (syntax === 'env' || !HEX.test(value));
  }
}

/** No provider fixes the alphabet of these. */
export function isChosenFreely(sense: string): boolean {
  return sense === 'password' || sense === 'secret';
}

function joinLines(value: string): string {
  return value.replace(/\n\s*/g, '');
}

function isSomethingElse(value: string): boolean {
  const start = value.slice(0, 256);
  if (OTHER_FORMS.some((form) => form.test(start))) return true;
  // Base64 can start with a slash too.
  return PATH.test(start) && (start.includes('.') || !looksRandom(start));
}

function isCode(value: string): boolean {
  const start = value.slice(0, 256);
  if (/^0x[\da-f]{1,16}$|^-?[\d_.]{1,5}$/i.test(start)) return true;
  if (/^[A-Za-z_]+$/.test(start) && /token|secret|password|key$/i.test(start)) return true;
  return EXPRESSION.test(start) && !(start.length >= 20 && !/[([{<]/.test(start) && looksRandom(start));
}

function isRandomToken(value: string, shortest: number): boolean {
  if (value.length < shortest || !TOKEN_CHARACTERS.test(value)) return false;
  if (/^[\d.:-]+$/.test(value)) return /^\d{16}/.test(value) && looksRandom(value);
  return HEX.test(value) ? new Set(value).size >= 6 : looksRandom(value);
}

function isCookie(value: string): boolean {
  return value.split(/[;=] ?/, 64).some((part, at) => at > 0 && isRandomToken(part, 12));
}

function isCredential(value: string, syntax: Syntax): boolean {
  if (value.length < 8 || /[^!-~]/.test(value)) return false;
  if (/^[\d.:_-]+$/.test(value)) return isRandomToken(value, 16);
  if (looksRandom(value)) return true;
  if (syntax === 'env') return !isKeywords(value) && !/^[A-Z_]+$/.test(value);
  if (syntax === 'literal' && RUN_TOGETHER.test(value))
    return /secret/.test(value) && !/secrets?(?:name|ref)/.test(value);
  // People make up secrets such as `s3cr3t-value`, but a number at the end of a name only counts it.
  const hasOwnDigits = /\d[A-Za-z]|\d{3}/.test(value) && /[a-z]/.test(value);
  return hasOwnDigits && !isTechnical(value) && (syntax !== 'bare' || !isVariable(value));
}

function isPassword(value: string, syntax: Syntax): boolean {
  if (value.length > 256 || !/[\p{L}\d]/u.test(value) || isKeywords(value)) return false;
  if (/\s/.test(value)) return syntax !== 'bare' && isPassphrase(value);
  if (syntax === 'env') return !/^[A-Z]+(?:_[A-Z]+)+$/.test(value);
  if (syntax === 'bare' && isVariable(value)) return false;
  if (value.length >= 12 && /^[!-~]+$/.test(value) && /\d|^[A-Za-z]+$/.test(value) && looksRandom(value))
    return true;
  if (!ONLY_WORDS.test(value)) return !CONSTANT_OR_SELECTOR.test(value);
  if (RUN_TOGETHER.test(value) && !/^pass|^(?:confirm|current|forgot|reset|change)/.test(value)) return true;
  // A label is one word with a capital, or is in another script. A field's or a setting's name repeats the word.
  return (
    /^(?:[a-z][A-Za-z_-]+|(?:[A-Z][a-z]{2,12}){2,8}!?)$/.test(value) &&
    !/^(?:\w+[_-])?(?:pass|pwd|secret$)|password|passwd/i.test(value)
  );
}

/** Words with spaces are nearly always a sentence about a password. */
function isPassphrase(value: string): boolean {
  const words = value.split(' ');
  if (words.length > 8 || /password|passphrase|[{(<%:,]/i.test(value)) return false;
  if (words.length <= 4 && /[A-Za-z]\d|\d[A-Za-z!]|\d{3}/.test(value) && !isTechnical(value)) return true;
  return isWordList(value);
}

/** Plain words that make no sentence about a password. It takes four of them if some are short. */
export function isWordList(value: string): boolean {
  const words = value.split(' ');
  const fewest = words.every((word) => word.length >= 4) ? 3 : 4;
  if (words.length < fewest || TELLING_WORD.test(value)) return false;
  return words.every(
    (word) => /^[a-z\d]{1,12}$/.test(word) && !KEYWORDS.has(word) && !SYNTAX_WORDS.has(word),
  );
}

function isKeywords(value: string): boolean {
  return !/\d/.test(value) && wordsOf(value).every((word) => KEYWORDS.has(word));
}

function isTechnical(value: string): boolean {
  return /(?:sha|md|base|utf|aes|rsa|hs|rs|es|x|int|oauth|pkcs|k|i)-?(?:2|5|8|16|18|32|64|128|256|384|509|512)(?!\d)/i.test(
    value,
  );
}

/** Without quotes, `hunter2hunter2` and `Summer2024` are taken for values, and `newValue` and `pw1` for variables. */
function isVariable(value: string): boolean {
  if (!IDENTIFIER.test(value) || (value.length >= 12 && looksRandom(value))) return false;
  if (!/\d/.test(value)) return true;
  return (
    isTechnical(value) || (/^\D+\d$/.test(value) && (value.length < 6 || /_|[a-z][A-Z]|pass/.test(value)))
  );
}
