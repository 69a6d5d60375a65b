import type { Place } from '../../../shared/walk.ts';
import { isStandIn } from '../secrets/stand-ins.ts';
import type { FieldKind, Syntax } from './kinds.ts';
import { isFullName } from './personal-values.ts';
import {
  columnName,
  columnsOf,
  isInKubernetesSecret,
  keyedParentOf,
  nameInPair,
  senseOfPlace,
  sensesOfColumns,
  sensesOfKeys,
} from './records.ts';
import { senseOf, type Sense } from './sense.ts';
import { isPlaceholder, kindOfSense, kindOfValue } from './values.ts';

type Senses = ReadonlySet<Sense | undefined>;

/** A value, with all that may tell what it is. */
interface Field {
  value: string;
  syntax: Syntax;
  /** That of the value, or of the list that holds it. */
  place: Place;
  /** For a cell: the columns, which stand for the keys of its record. */
  columns: Place['owner'] | undefined;
}

const TEMPLATE = /^(?:\{\{|\$[{(]|<[^>]*>$)/;
const ENV_NAME = /^[A-Z][A-Z\d_]*$/;

/** What a value is, by its key and by the record around it. It serves parsed JSON and every reader of text. */
export function kindAt(place: Place, value: string, syntax: Syntax): FieldKind | undefined {
  const { key, parent } = place;
  if (!parent || value === '') return undefined;
  if (typeof key === 'string') {
    if (isInKubernetesSecret(place)) return isSecretData(value) ? 'secret' : undefined;
    const sense = senseOf(key);
    return (
      sense && kindInRecord(sense, { value, syntax: syntaxUnder(key, syntax), place, columns: undefined })
    );
  }

  const columns = columnsOf(place);
  const sense = columns ? senseOf(columnName(columns[key]) ?? '') : parent.parent && senseOfPlace(parent);
  if (!sense) return undefined;
  // A list under `password` holds the rules of a form more often than passwords.
  const itemSense = !columns && sense === 'password' ? 'secret' : sense;
  return kindInRecord(itemSense, { value, syntax, place: parent, columns });
}

/** A YAML value without quotes under a name in capitals is an environment variable's. */
function syntaxUnder(name: string, syntax: Syntax): Syntax {
  return syntax === 'literal' && name.includes('_') && ENV_NAME.test(name) ? 'env' : syntax;
}

function isSecretData(value: string): boolean {
  return !TEMPLATE.test(value) && !isPlaceholder(value) && !isStandIn(value);
}

function kindInRecord(sense: Sense, field: Field): FieldKind | undefined {
  const { value, syntax, place } = field;
  if (kindOfSense(sense)) return kindOfValue(sense, value, syntax);
  const parent = keyedParentOf(place);
  const above = senseOfPlace(parent);

  switch (sense) {
    case 'name':
      return kindOfName(field, above);
    case 'namePart':
      return isName(above) || isPerson(siblingsOf(field))
        ? kindOfValue('personName', value, syntax)
        : undefined;
    case 'addressPart':
      return isInAddress(field, above) ? kindOfValue('street', value, syntax) : undefined;
    case 'city':
      return isInAddress(field, above) || isPerson(siblingsOf(field))
        ? kindOfValue('homeTown', value, syntax)
        : undefined;
    case 'datePart':
      return isInBirthday(parent) && /^\d[\d-]{0,9}$/.test(value) ? 'birthday' : undefined;
    case 'number':
      return kindOfNumber(field, above, parent);
    case 'value':
      return kindOfPairValue(field, parent);
    default:
      return undefined;
  }
}

function siblingsOf({ place, columns }: Field): Senses {
  return columns ? sensesOfColumns(columns) : sensesOfKeys(place.owner);
}

function isName(sense: Sense | undefined): boolean {
  return sense === 'name' || sense === 'fullName';
}

/** A shop has a phone and an address too, and a package's author an e-mail address. */
function isPerson(keys: Senses): boolean {
  if (keys.has('personName') || keys.has('birthday') || keys.has('ssn') || keys.has('nationalId'))
    return true;
  return keys.has('email') && (keys.has('phone') || keys.has('address') || keys.has('street'));
}

function kindOfName(field: Field, above: Sense | undefined): FieldKind | undefined {
  const { value, syntax, place } = field;
  const isFull = isFullName(value, syntax);
  if (!isFull && !/^\p{Lu}\p{Ll}+$/u.test(value)) return undefined;
  const keys = siblingsOf(field);
  if (isFull && (above === 'person' || above === 'address' || statesPerson(place.owner)))
    return 'person_name';
  const isSure = isPerson(keys) || (above === 'person' && (keys.has('email') || keys.has('phone')));
  if (!isSure) return undefined;
  return isFull ? 'person_name' : kindOfValue('personName', value, syntax);
}

/** Stripe and others say in a field what a record is. */
function statesPerson(record: Place['owner']): boolean {
  const type = record['object'] ?? record['type'] ?? record['@type'];
  return typeof type === 'string' && senseOf(type) === 'person';
}

function isInAddress(field: Field, above: Sense | undefined): boolean {
  if (above === 'address') return true;
  const keys = siblingsOf(field);
  return keys.has('street') || keys.has('postcode') || (keys.has('address') && keys.has('city'));
}

function isInBirthday(parent: Place | undefined): boolean {
  const above = senseOfPlace(parent);
  if (above === 'birthday') return true;
  return above === 'datePart' && parent !== undefined && senseOfPlace(keyedParentOf(parent)) === 'birthday';
}

function kindOfNumber(
  { value, syntax }: Field,
  above: Sense | undefined,
  parent: Place | undefined,
): FieldKind | undefined {
  if (parent?.key === 'card') return kindOfValue('card', value, syntax);
  if (above === 'address') return kindOfValue('street', value, syntax);
  return above && kindOfValue(above, value, syntax);
}

/** `{name: DB_PASSWORD, value: …}`, or `{phone: {value: …}}`. */
function kindOfPairValue({ value, place }: Field, parent: Place | undefined): FieldKind | undefined {
  const name = nameInPair(place.owner);
  const named = name === undefined ? undefined : senseOf(name);
  const sense = named ?? senseOfPlace(parent);
  if (place.key === 'SecretString' || place.owner['Type'] === 'SecureString')
    return isSecretData(value) && !value.startsWith('{') ? 'secret' : undefined;
  if (sense === 'name' && place.key === 'formatted') return kindOfValue('fullName', value, 'literal');
  return sense && kindOfValue(sense, value, syntaxUnder(name ?? '', 'literal'));
}
