import { memoize } from '../../../../../util/memoize.ts';
import type { Match } from '../../../shared/detectors.ts';
import type { Place } from '../../../shared/walk.ts';
import { canHoldData, isStoredSecret, kindOfField } from './field.ts';
import { typeOfField, type FieldKind, type Syntax } from './kinds.ts';
import { flatRecord, NAME_KEYS, type FieldRecord } from './record.ts';
import { senseOf, senseOfItem } from './sense.ts';
import { LONGEST_VALUE } from './values.ts';

type Members = Place['owner'];

export const COLUMN_KEYS = ['columns', 'headers', 'header', 'fields', 'cols', 'column_names', 'columnNames'];

const SCHEME = /^[A-Za-z-]{1,20} (?=\S+$)/;

/** A string of a payload as a whole, if its key or its column says what it is. */
export function matchAtPlace(text: string, place: Place): Match<string> | undefined {
  const value = text.trim();
  const kind = value === '' ? undefined : kindAt(place, value, 'literal');
  if (!kind) return undefined;
  const start = text.length - text.trimStart().length;
  const scheme = kind === 'authorization' ? (SCHEME.exec(value)?.[0] ?? '') : '';
  return { type: typeOfField(kind), start: start + scheme.length, end: start + value.length };
}

/** What a string or a number of a structured payload is, by its key or its column. */
export function kindAt(place: Place, value: string, syntax: Syntax): FieldKind | undefined {
  const { key, parent, owner } = place;
  if (!parent) return undefined;
  if (isInKubernetesSecret(parent)) return isStoredSecret(value) ? 'secret' : undefined;
  if (value.length > LONGEST_VALUE) return undefined;

  if (typeof key === 'string') {
    const sense = senseOf(key);
    if (!canHoldData(sense)) return undefined;
    return kindOfField({ name: key, sense, value, syntax, record: () => recordAround(place) });
  }

  const columns = columnsOf(parent);
  const name = columns ? columnName(columns[key]) : keyOf(parent);
  if (name === undefined) return undefined;
  const sense = columns ? senseOf(name) : senseOfItem(senseOf(name));
  if (!canHoldData(sense)) return undefined;
  const record = (): FieldRecord => (columns ? rowOf(columns, owner) : recordAround(parent));
  return kindOfField({ name, sense, value, syntax, record });
}

function isInKubernetesSecret({ key, owner, parent }: Place): boolean {
  if (key !== 'data' && key !== 'stringData') return false;
  // The API leaves out the kind of a list's items.
  return owner['kind'] === 'Secret' || parent?.parent?.owner['kind'] === 'SecretList';
}

/** The name of the root is not a key of the data. */
function keyOf(place: Place | undefined): string | undefined {
  return place?.parent && typeof place.key === 'string' ? place.key : undefined;
}

const membersOf = memoize(
  (owner: Members): ReadonlyMap<string, string> =>
    new Map(Object.entries(owner).map(([key, value]) => [key, textOf(value)])),
);

function recordAround({ parent, owner }: Place): FieldRecord {
  const keyed = typeof parent?.key === 'number' ? parent.parent : parent;
  return { members: membersOf(owner), name: keyOf(keyed), parent: () => keyed && recordAround(keyed) };
}

const rows = new WeakMap<Members, FieldRecord>();

function rowOf(columns: Members, row: Members): FieldRecord {
  const record =
    rows.get(row) ??
    flatRecord(Object.values(row).map((cell, index) => [columnName(columns[index]) ?? '', textOf(cell)]));
  rows.set(row, record);
  return record;
}

/** For a row in a list of rows: the list of columns beside that, or else its first row. */
function columnsOf({ key, parent, owner }: Place): Members | undefined {
  if (typeof key !== 'number') return undefined;
  const named = parent && COLUMN_KEYS.map((each) => parent.owner[each]).find(Array.isArray);
  const columns: unknown = named ?? (key > 0 ? owner[0] : undefined);
  return isMembers(columns) ? columns : undefined;
}

function columnName(column: unknown): string | undefined {
  const names = isMembers(column) ? NAME_KEYS.map((key) => column[key]) : [column];
  return names.find((name) => typeof name === 'string');
}

function isMembers(value: unknown): value is Members {
  return typeof value === 'object' && value !== null;
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : '';
}
