import { memoize } from '../../../../../api/memoize.ts';
import type { Place } from '../../../shared/walk.ts';
import { senseOf, type Sense } from './sense.ts';

type Members = Place['owner'];

const COLUMN_KEYS = ['columns', 'headers', 'header', 'fields', 'cols', 'column_names', 'columnNames'];
const NAME_KEYS = ['name', 'Name', 'key', 'Key', 'ParameterKey', 'field', 'label', 'property', 'variable'];

export function isMembers(value: unknown): value is Members {
  return typeof value === 'object' && value !== null;
}

/** What the keys of a record say, all together. */
export const sensesOfKeys = memoize((record: Members) => sensesOf(Object.keys(record)));

export const sensesOfColumns = memoize((columns: Members) =>
  sensesOf(Object.values(columns).map(columnName)),
);

function sensesOf(names: readonly (string | undefined)[]): ReadonlySet<Sense | undefined> {
  return new Set(names.map((name) => senseOf(name ?? '')));
}

/** In a record such as `{name: DB_PASSWORD, value: …}`, the name. */
export function nameInPair(record: Members): string | undefined {
  for (const key of NAME_KEYS) {
    const name = record[key];
    if (typeof name === 'string') return name;
  }
  return undefined;
}

export function columnName(column: unknown): string | undefined {
  if (typeof column === 'string') return column;
  return isMembers(column) ? nameInPair(column) : undefined;
}

/** For a cell in a list of rows: the list of columns beside it, or else its first row. */
export function columnsOf({ parent: row }: Place): Members | undefined {
  if (typeof row?.key !== 'number') return undefined;
  const result = row.parent?.owner;
  const named = result && COLUMN_KEYS.map((key) => result[key]).find(isMembers);
  if (named) return named;
  const first = row.owner[0];
  return row.key > 0 && isMembers(first) ? first : undefined;
}

/** The place of the nearest map key above a value. The name of the root is not a key of the data. */
export function keyedParentOf({ parent }: Place): Place | undefined {
  const keyed = typeof parent?.key === 'number' ? parent.parent : parent;
  return keyed?.parent && typeof keyed.key === 'string' ? keyed : undefined;
}

export function senseOfPlace(place: Place | undefined): Sense | undefined {
  return typeof place?.key === 'string' ? senseOf(place.key) : undefined;
}

export function isInKubernetesSecret({ parent }: Place): boolean {
  if (parent?.key !== 'data' && parent?.key !== 'stringData') return false;
  // The API leaves out the kind of a list's items.
  return parent.owner['kind'] === 'Secret' || parent.parent?.parent?.owner['kind'] === 'SecretList';
}
