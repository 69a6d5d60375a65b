import type { Detector } from '../../../shared/detectors.ts';
import { ALIGNED_TABLE_READER } from './text/aligned-tables.ts';
import { BASE64_MEMBER_DETECTOR } from './text/base64-members.ts';
import { ELEMENT_DETECTOR } from './text/elements.ts';
import { HTML_TABLE_READER } from './text/html-tables.ts';
import { JSON_ROWS_READER } from './text/json-rows.ts';
import { SECRET_READER } from './text/kubernetes.ts';
import type { LongReader } from './text/long-reader.ts';
import { PAIR_DETECTOR } from './text/pairs.ts';
import { PERSON_ROW_DETECTOR } from './text/person-rows.ts';
import { PYTHON_DATE_DETECTOR } from './text/python-dates.ts';
import { SINGLE_COLUMN_READER } from './text/single-column.ts';
import { SQL_READER } from './text/sql-rows.ts';
import { STATEMENT_DETECTORS } from './text/statements.ts';
import { TABLE_READER } from './text/tables.ts';

/** The readers, by the type of the match that shows that a text needs one. */
export const LONG_READERS: ReadonlyMap<string, LongReader> = new Map([
  ['has:table', TABLE_READER],
  ['has:secret', SECRET_READER],
  ['has:rows', JSON_ROWS_READER],
  ['has:sql', SQL_READER],
  ['has:html', HTML_TABLE_READER],
  ['has:aligned', ALIGNED_TABLE_READER],
  ['has:column', SINGLE_COLUMN_READER],
]);

function probeFor([type, reader]: [string, LongReader]): Detector<string> {
  return {
    type,
    clue: reader.clue,
    find(text, at, _cursor, sink) {
      const { isFound, next } = reader.probe(text, at);
      if (isFound) sink.add(at, at + 1);
      return isFound ? text.length : next;
    },
  };
}

export const FIELD_DETECTORS: readonly Detector<string>[] = [
  PAIR_DETECTOR,
  ELEMENT_DETECTOR,
  BASE64_MEMBER_DETECTOR,
  PERSON_ROW_DETECTOR,
  PYTHON_DATE_DETECTOR,
  ...STATEMENT_DETECTORS,
  ...[...LONG_READERS].map(probeFor),
];
