import { isStandIn } from '../secrets/stand-ins.ts';
import type { FieldKind, Syntax } from './kinds.ts';
import {
  isAddress,
  isCardNumber,
  isDate,
  isFullName,
  isIdNumber,
  isPersonName,
  isPhone,
  isPostcode,
  isStreetLine,
} from './personal-values.ts';
import type { SecretSense } from './secret-names.ts';
import { isSecretValue } from './secret-values.ts';
import type { Sense } from './sense.ts';

interface Rule {
  kind: FieldKind;
  fits: (value: string, syntax: Syntax) => boolean;
}

function secret(kind: FieldKind, sense: SecretSense): Rule {
  return { kind, fits: (value, syntax) => isSecretValue(sense, value, syntax) && !isExample(value) };
}

/** A sample JWT is known by its signature. */
function isExample(value: string): boolean {
  return isStandIn(value) || (value.startsWith('eyJ') && isStandIn(value.slice(value.lastIndexOf('.') + 1)));
}

/** The senses that need no record around them. */
const RULES: ReadonlyMap<Sense, Rule> = new Map<Sense, Rule>([
  ['password', secret('password', 'password')],
  ['pin', secret('password', 'pin')],
  ['secret', secret('secret', 'secret')],
  ['token', secret('secret', 'token')],
  ['provider', secret('secret', 'provider')],
  ['key', secret('secret', 'key')],
  ['authorization', secret('authorization', 'authorization')],
  ['cookie', secret('cookie', 'cookie')],
  ['personName', { kind: 'person_name', fits: isPersonName }],
  ['fullName', { kind: 'person_name', fits: isFullName }],
  ['role', { kind: 'person_name', fits: isFullName }],
  ['street', { kind: 'street_address', fits: isStreetLine }],
  ['address', { kind: 'street_address', fits: isAddress }],
  ['homeTown', { kind: 'location', fits: isPersonName }],
  ['postcode', { kind: 'postcode', fits: isPostcode }],
  ['birthday', { kind: 'birthday', fits: isDate }],
  ['phone', { kind: 'phone', fits: isPhone }],
  ['ssn', { kind: 'ssn', fits: isIdNumber }],
  ['nationalId', { kind: 'national_id', fits: isIdNumber }],
  ['card', { kind: 'credit_card', fits: isCardNumber }],
  ['cardCode', { kind: 'credit_card', fits: (value) => /^\d{3,4}$/.test(value) }],
  ['account', { kind: 'bank_account', fits: isIdNumber }],
]);

export const LONGEST_VALUE = 8192;

const PLACEHOLDER = /^MASKED_\w+_END$/i;

/** The kind of a value, if it fits what its name says. */
export function kindOfValue(sense: Sense, value: string, syntax: Syntax): FieldKind | undefined {
  const rule = RULES.get(sense);
  return value.length <= LONGEST_VALUE && rule?.fits(value, syntax) && !isPlaceholder(value)
    ? rule.kind
    : undefined;
}

/** The kind that a name announces by itself. */
export function kindOfSense(sense: Sense): FieldKind | undefined {
  return RULES.get(sense)?.kind;
}

export function isPlaceholder(value: string): boolean {
  return PLACEHOLDER.test(value);
}
