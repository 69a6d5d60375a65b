import { isStandIn } from '../secrets/stand-ins.ts';
import type { FieldKind, Syntax } from './kinds.ts';
import { isPageToken } from './paging.ts';
import { hasFormOfFullName, isNamePart, isStreetLine } from './personal-values.ts';
import { factsOf, isPerson, nameInPair, senseAbove, statesPerson, type FieldRecord } from './record.ts';
import { senseOf, type Sense } from './sense.ts';
import { isPlaceholder, kindOfSense, kindOfValue } from './values.ts';

/** A value with its key, label or column. */
export interface Field {
  name: string;
  sense: Sense;
  value: string;
  syntax: Syntax;
  /** Finding the record is slow in a text, so this is called last. */
  record(): FieldRecord;
}

const TEMPLATE = /^(?:\{\{|\$[{(]|<[^>]*>$)/;
const ENV_NAME = /^[A-Z][A-Z\d]*_[A-Z\d_]*$/;
const NOT_ALPHANUMERIC = /[^a-z\d]/g;

/** These only say something about the fields beside or below them. */
export function canHoldData(sense: Sense | undefined): sense is Sense {
  return sense !== undefined && sense !== 'person' && sense !== 'email';
}

/** What a value is, by its name and by the record around it. It serves parsed JSON and every reader of text. */
export function kindOfField(field: Field): FieldKind | undefined {
  const { name, sense, value, syntax } = field;
  switch (sense) {
    case 'name':
      return isNameOfPerson(field) ? 'person_name' : undefined;
    case 'namePart':
      return isNamePart(value) && isInName(field.record()) ? 'person_name' : undefined;
    case 'addressPart':
      return isAddressPart(field) ? 'street_address' : undefined;
    case 'address':
      return isPostalAddress(field) ? 'street_address' : undefined;
    case 'city':
      return isNamePart(value) && isHomeTown(field.record()) ? 'location' : undefined;
    case 'datePart':
      return /^\d[\d-]{0,9}$/.test(value) && isInBirthday(field) ? 'birthday' : undefined;
    case 'number':
      return kindOfNumber(field);
    case 'value':
      return kindOfPairValue(field);
    default: {
      const kind = kindOfNamedValue(name, sense, value, syntax);
      if (kind === undefined || isPageToken(name, () => field.record()) || isFileName(field))
        return undefined;
      const mayBeLabel = kindOfSense(sense) !== 'secret' && /^\D[^\d]*$/.test(value);
      return mayBeLabel && factsOf(field.record()).holdsLabels ? undefined : kind;
    }
  }
}

/** For a name that needs no record around it. */
export function kindOfNamedValue(
  name: string,
  sense: Sense,
  value: string,
  syntax: Syntax,
): FieldKind | undefined {
  const isEnv = syntax === 'literal' && ENV_NAME.test(name);
  const kind = kindOfValue(sense, value, isEnv ? 'env' : syntax);
  return kind && !repeatsName(name, value) ? kind : undefined;
}

/** Any value in a store of secrets is one, unless it is yet to be filled in. */
export function isStoredSecret(value: string): boolean {
  return value !== '' && !TEMPLATE.test(value) && !isPlaceholder(value) && !isStandIn(value);
}

/** As a constant does: `RESET_PASSWORD = 'reset-password'`. */
function repeatsName(name: string, value: string): boolean {
  if (value.length > 2 * name.length + 16 || name.length < 9) return false;
  const plainName = name.toLowerCase().replace(NOT_ALPHANUMERIC, '');
  const plainValue = value.toLowerCase().replace(NOT_ALPHANUMERIC, '');
  if (plainValue.length < 8 || plainName.length < 9) return false;
  return plainName.endsWith(plainValue) || plainValue.endsWith(plainName);
}

/** In code, `fname` is a file's name more often than a first name. */
function isFileName(field: Field): boolean {
  if (field.name !== 'fname' || /^\p{Lu}\p{Ll}/u.test(field.value)) return false;
  const record = field.record();
  const { senses } = factsOf(record);
  return !record.members.has('lname') && !senses.has('email') && !senses.has('phone');
}

function isNameOfPerson(field: Field): boolean {
  const { value } = field;
  if (!isNamePart(value)) return false;
  const isFull = hasFormOfFullName(value);
  if (!isFull && value.includes(' ')) return false;
  const record = field.record();
  const { senses, holdsLabels } = factsOf(record);
  if (holdsLabels) return false;
  const above = senseAbove(record);
  const hasContact = senses.has('email') || senses.has('phone');
  const isSure = isPerson(record) || (above === 'person' && hasContact);
  return isSure || (isFull && (above === 'person' || above === 'address' || statesPerson(record)));
}

function isInName(record: FieldRecord): boolean {
  const above = senseAbove(record);
  return above === 'name' || above === 'fullName' || isPerson(record);
}

/** Beside a postcode, an address need not look like one. */
function isPostalAddress(field: Field): boolean {
  const { value, syntax } = field;
  if (kindOfValue('address', value, syntax)) return true;
  if (!/\p{L} |[^ -~]/u.test(value) || !isStreetLine(value, syntax)) return false;
  const { senses, holdsLabels } = factsOf(field.record());
  return senses.has('postcode') && !holdsLabels;
}

function isAddressPart(field: Field): boolean {
  // Far more often, these are a line of a file and a unit of measure.
  if (/^(?:lines?|unit)$/i.test(field.name) && !/\d.* |. .*\d|^\d+[A-Z]$/.test(field.value)) return false;
  return isStreetLine(field.value, field.syntax) && isInAddress(field.record());
}

function isInAddress(record: FieldRecord): boolean {
  const { senses, holdsLabels } = factsOf(record);
  if (holdsLabels) return false;
  if (senses.has('street') || senses.has('postcode')) return true;
  return (senses.has('address') && senses.has('city')) || senseAbove(record) === 'address';
}

function isHomeTown(record: FieldRecord): boolean {
  return isInAddress(record) || (isPerson(record) && !factsOf(record).holdsLabels);
}

function isInBirthday(field: Field): boolean {
  const record = field.record();
  const above = senseAbove(record);
  if (above !== 'datePart') return above === 'birthday';
  const parent = record.parent();
  return parent !== undefined && senseAbove(parent) === 'birthday';
}

function kindOfNumber(field: Field): FieldKind | undefined {
  const { value, syntax } = field;
  if (!/\d/.test(value)) return undefined;
  const record = field.record();
  if (record.name === 'card') return kindOfValue('card', value, syntax);
  const above = senseAbove(record);
  return above && kindOfValue(above === 'address' ? 'street' : above, value, syntax);
}

/** `{name: DB_PASSWORD, value: …}`, or `{phone: {value: …}}`. */
function kindOfPairValue(field: Field): FieldKind | undefined {
  const { value, syntax } = field;
  if (value.length < 4 && !isNamePart(value)) return undefined;
  if (syntax === 'bare' && /^[A-Za-z_$][A-Za-z_$.]*(?:$|[([])/.test(value) && value.length < 16)
    return undefined;
  const record = field.record();
  if (field.name === 'SecretString' || record.members.get('Type') === 'SecureString')
    return isStoredSecret(value) && !value.startsWith('{') ? 'secret' : undefined;

  const type = record.members.get('type') ?? record.members.get('system');
  if (type !== undefined && senseOf(type) === 'phone') return kindOfValue('phone', value, syntax);

  const own = nameInPair(record.members);
  const name = (own !== undefined && senseOf(own) ? own : record.name) ?? '';
  const sense = senseOf(name);
  if (sense === 'name' && field.name === 'formatted') return kindOfValue('fullName', value, syntax);
  return sense && kindOfNamedValue(name, sense, value, syntax);
}
