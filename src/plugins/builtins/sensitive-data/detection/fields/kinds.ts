import type { DataClass } from '../finding.ts';

/** What a key, label or column can say that a value is. */
export const FIELD_KINDS = {
  password: 'secret',
  secret: 'secret',
  authorization: 'secret',
  cookie: 'secret',
  person_name: 'personal',
  street_address: 'personal',
  postcode: 'personal',
  location: 'personal',
  birthday: 'personal',
  phone: 'personal',
  ssn: 'personal',
  national_id: 'personal',
  credit_card: 'personal',
  bank_account: 'personal',
} as const satisfies Record<string, DataClass>;

export type FieldKind = keyof typeof FIELD_KINDS;

/**
 * How a value is written:
 * - `literal`: in quotes, a cell or an element, so it is surely no variable.
 * - `env`: as a setting, in an env file, a flag or a connection string. It is surely no label either.
 * - `bare`: without quotes, where it may be code.
 */
export type Syntax = 'literal' | 'env' | 'bare';

/** The type of a match that a name led to. Other detectors find some of the same kinds by their shape. */
export function typeOfField(kind: FieldKind): string {
  return `field:${kind}`;
}
