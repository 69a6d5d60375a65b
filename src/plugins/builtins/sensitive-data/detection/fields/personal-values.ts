import type { Syntax } from './kinds.ts';
import { senseOf, type Sense } from './sense.ts';
import { wordSet, wordsOf } from './words.ts';

/** What stands in a schema, a form or an empty field. */
const NOT_DATA = wordSet(`
  string str text varchar char number int integer boolean bool object any optional required null nil none undefined
  unknown true false yes no na n a tbd empty value field column type default asc desc name names your enter the
  please invalid is of must placeholder label input test foo bar redacted`);
const ORGANISATION = wordSet(`
  inc ltd llc llp gmbh corp corporation company co plc team group foundation project software service services
  bot admin administrator support developers authors contributors account user studio edition
  desktop server framework library toolkit`);
const NO_VALUE = /^(?:n\/a|null|nil|none|nan|unknown|undefined|true|false|yes|tbd|not \w+)$/i;
/** A caption has only its first word in capitals. */
const CAPTION = /^\p{Lu}.* \p{Ll}[\p{Ll}.]*$/u;
/** The words of these senses, such as Day and Key, are people's names too. */
const ALSO_NAMES: ReadonlySet<Sense> = new Set<Sense>([
  'person',
  'role',
  'provider',
  'key',
  'token',
  'datePart',
]);
const NAME = /^\p{L}[\p{L}\p{M}'’.-]*(?:,? [\p{L}(][\p{L}\p{M}'’.)-]*){0,5}$/u;
const CAPITAL_OR_CASELESS = /^[\p{Lu}\p{Lo}]/u;
const FULL_NAME = /^\p{Lu}.* \p{Lu}\S*$|^\p{Lo}[\p{Lo}\p{M} ]{1,30}$/u;
/** A member, or camel case other than that of McAdam or DeVries. */
const CODE = /\p{L}\.\p{Ll}|\p{Ll}\.\p{L}|\p{Ll}{3}(?<!Fitz)\p{Lu}|^\p{Ll}+\p{Lu}/u;
const ADDRESS_CHARACTERS = /^[\p{L}\p{M}\d#〒][\p{L}\p{M}\d\s.,'’"#/()°º№&$〒−–-]*$/u;
const NUMBER_FIRST =
  /(?:^|[,\n] ?)\d{1,6}[A-Za-z]?(?:[-/]\d+)?,? (?:\d+(?:st|nd|rd|th) |\p{Ll}{2,9}\.? ){0,3}\p{Lu}/u;
const NUMBER_LAST = /^\p{Lu}[\p{L}\p{M}.'’ -]{4,50},? \d{1,5}[A-Za-z]?(?:$|[,\n/-]| \d| \p{Lu})/u;
const STREET_WORD =
  /\p{L} (?:street|st|road|rd|lane|ln|avenue|ave|drive|boulevard|blvd|way|court|place|plaza|square|terrace|crescent|parkway|highway)\b|\bp\.? ?o\.? box \d|^\d+,? (?:rue|avenue|calle|via) |^(?:ul|ул)\. |[市区區路街町]|丁目|番地|[로길] ?\d/iu;
const DATE =
  /^(?:\d{1,4}[-/. 年]+\d{1,2}[-/. 月]+\d{1,4}日?(?:[T ][\d:.]+(?:Z|[+-][\d:]+)?)?|(?:19|20)\d\d(?:\d{4})?|-?\d{9,13}|-*\d\d?[-/]\d\d?)$/;
const WRITTEN_DATE =
  /^(?:\d\d?(?:st|nd|rd|th|\.)?[ -](?:de )?\p{L}{3,10}\.?(?: de)?|\p{L}{3,10}\.? \d\d?(?:st|nd|rd|th)?)(?:,?[ -]\d{2,4})?$/u;
const PHONE = /^[+(]{0,2}\d[\d ()./\u00a0-]{5,22}\d(?:,? ?(?:x|ext\.?|#) ?\d{1,6})?$/i;

export function isPersonName(value: string, syntax: Syntax): boolean {
  return isMadeOfNames(value, syntax) && !CAPTION.test(value);
}

function isMadeOfNames(value: string, syntax: Syntax): boolean {
  if (value.length > 80 || !NAME.test(value) || CODE.test(value)) return false;
  if (!CAPITAL_OR_CASELESS.test(value) && syntax === 'bare') return false;
  return !isLabel(value);
}

/** A name, or a part of one, that is written as names are. */
export function isNamePart(value: string): boolean {
  return CAPITAL_OR_CASELESS.test(value) && isPersonName(value, 'literal');
}

/** Words that are not a way to say that a field is empty. */
export function isWording(value: string): boolean {
  return (
    /^\p{L}[^\d@]{2,80}$/u.test(value) && !NO_VALUE.test(value) && !/^(?:MASKED_|datetime\b)/.test(value)
  );
}

export function isFullName(value: string, syntax: Syntax): boolean {
  return value.length <= 80 && hasFormOfFullName(value) && isPersonName(value, syntax);
}

/** What a full name needs beyond being a name. */
export function hasFormOfFullName(value: string): boolean {
  return FULL_NAME.test(value) && !wordsOf(value).some((word) => ORGANISATION.has(word));
}

/** For a key that says `street`, where a street's name or a flat's number is enough. */
export function isStreetLine(value: string, syntax: Syntax): boolean {
  if (value.length > 200 || !ADDRESS_CHARACTERS.test(value)) return false;
  if (/\d/.test(value)) return (syntax !== 'bare' || /^\d| /.test(value)) && !isNumberedLabel(value);
  if (isMadeOfNames(value, syntax) && (CAPITAL_OR_CASELESS.test(value) || value.includes(' '))) return true;
  return STREET_WORD.test(value) && CAPITAL_OR_CASELESS.test(value) && !isLabel(value, false);
}

/** For a key that says only `address`, which as often holds a host or a place in memory. */
export function isAddress(value: string): boolean {
  if (value.length < 6 || value.length > 200 || !ADDRESS_CHARACTERS.test(value)) return false;
  if (isNumberedLabel(value)) return false;
  return (
    NUMBER_FIRST.test(value) ||
    NUMBER_LAST.test(value) ||
    (/[\d,]|^One /.test(value) && STREET_WORD.test(value))
  );
}

export function isPostcode(value: string): boolean {
  return /^(?:\d{4,7}|\d{2,5}[ -]\d{2,4}|\d{4} ?[A-Z]{2}|[A-Z]{1,2}\d[A-Z\d]? ?[A-Z\d]{3,4}|[A-Z]{1,2}-?\d{4,5})$/i.test(
    value,
  );
}

export function isDate(value: string): boolean {
  return value.length <= 40 && (DATE.test(value) || WRITTEN_DATE.test(value));
}

export function isPhone(value: string): boolean {
  return PHONE.test(value) && hasDigits(value, 7, 21) && !/^\d{4}-\d\d-\d\d$|^\d+\.\d+$/.test(value);
}

/** An id or an account's number: mostly digits, perhaps in groups. */
export function isIdNumber(value: string): boolean {
  return /^[A-Z\d][A-Z\d ./-]{4,40}[A-Z\d]$/.test(value) && hasDigits(value, 5, 34);
}

export function isCardNumber(value: string): boolean {
  return /^\d[\d -]{10,22}\d$/.test(value) && hasDigits(value, 12, 19);
}

function hasDigits(value: string, least: number, most: number): boolean {
  const digits = value.replace(/\D/g, '');
  return digits.length >= least && digits.length <= most && /[^0]/.test(digits);
}

/** `First name`, `Prénom` and `string` say what a field is, and are not its data. */
function isLabel(value: string, asksSense = true): boolean {
  const words = wordsOf(value);
  if (words.every((word) => NOT_DATA.has(word))) return true;
  if (words.some((word) => word.length > 2 && NOT_DATA.has(word))) return true;
  return asksSense && words.length < 4 && isFieldName(words);
}

function isNumberedLabel(value: string): boolean {
  return /^(?:street|address|addr|line|[ _-])+\d$/i.test(value);
}

function isFieldName(words: readonly string[]): boolean {
  const sense = senseOf(words.join(' '));
  // Street and Calle are surnames too, and so are many words that a secret's name holds.
  if (sense === 'street') return words.length === 1 || words[0] === 'street';
  return sense !== undefined && !ALSO_NAMES.has(sense);
}
