import { memoize } from '../../../../../util/memoize.ts';
import { isWording } from './personal-values.ts';
import { senseOf, type Sense } from './sense.ts';

/** The fields around a value: a map, a row, a block of lines or the children of an element. */
export interface FieldRecord {
  /** By name. A value that is no string is empty. */
  readonly members: ReadonlyMap<string, string>;
  /** The key of the record, or of the list that holds it. */
  readonly name: string | undefined;
  /** The record which has that key. */
  parent(): FieldRecord | undefined;
}

interface Facts {
  senses: ReadonlySet<Sense>;
  /** It has words where a record has an address or digits, so it is a form, a schema or a translation. */
  holdsLabels: boolean;
}

const NEVER_WORDS: ReadonlySet<Sense> = new Set<Sense>(['email', 'phone', 'postcode', 'birthday']);
/** The keys under which a pair has its name. */
export const NAME_KEYS = [
  'name',
  'Name',
  'key',
  'Key',
  'ParameterKey',
  'field',
  'label',
  'property',
  'variable',
];

export function factsOf({ members }: FieldRecord): Facts {
  return factsOfMembers(members);
}

const factsOfMembers = memoize((members: FieldRecord['members']): Facts => {
  const senses = new Set<Sense>();
  let labels = 0;
  let data = 0;
  for (const [name, value] of members) {
    const sense = senseOf(name);
    if (sense === undefined) continue;
    senses.add(sense);
    if (!NEVER_WORDS.has(sense)) continue;
    if (isWording(value)) labels++;
    else if (value !== '') data++;
  }
  return { senses, holdsLabels: labels > 0 && data === 0 };
});

export function flatRecord(members: Iterable<readonly [string, string]>, name?: string): FieldRecord {
  return { members: new Map(members), name, parent: () => undefined };
}

export function senseAbove({ name }: FieldRecord): Sense | undefined {
  const sense = name === undefined ? undefined : senseOf(name);
  return sense === 'role' ? 'person' : sense;
}

/** In a record such as `{name: DB_PASSWORD, value: …}`, the name. */
export function nameInPair(members: ReadonlyMap<string, string>): string | undefined {
  for (const key of NAME_KEYS) {
    const name = members.get(key);
    if (name) return name;
  }
  return undefined;
}

/** A shop has a phone and an address too, and a package's author an e-mail address. */
export function isPerson(record: FieldRecord): boolean {
  const { senses } = factsOf(record);
  if (senses.has('personName') || senses.has('birthday') || senses.has('ssn') || senses.has('nationalId'))
    return true;
  return senses.has('email') && (senses.has('phone') || senses.has('address') || senses.has('street'));
}

/** Stripe and others say in a field what a record is. */
export function statesPerson({ members }: FieldRecord): boolean {
  const type = members.get('object') ?? members.get('type') ?? members.get('@type');
  const sense = type === undefined ? undefined : senseOf(type);
  return sense === 'person' || sense === 'role';
}
