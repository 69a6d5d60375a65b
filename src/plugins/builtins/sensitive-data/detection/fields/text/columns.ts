import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { canHoldData, kindOfField } from '../field.ts';
import { typeOfField, type Syntax } from '../kinds.ts';
import { flatRecord, type FieldRecord } from '../record.ts';
import { senseOf, type Sense } from '../sense.ts';
import { kindOfSense } from '../values.ts';
import { plainValue } from './literals.ts';

/** A column named `cell` is often no phone number: grids, sheets and batteries have cells too. */
const VAGUE_PHONE = /^cells?$/i;
const OF_PEOPLE = new Set<Sense | undefined>([
  'name',
  'personName',
  'fullName',
  'namePart',
  'email',
  'role',
  'person',
]);

/** Whether a table with these columns can hold anything to mask. */
export function areTelling(columns: readonly string[]): boolean {
  const senses = columns.map(senseOf);
  if (senses.includes('value') && (senses.includes('name') || senses.includes('key'))) return true;
  return senses.some((sense) => sense !== undefined && kindOfSense(sense) !== undefined);
}

/** Reports the cells of a row that fit their columns. */
export function offerRow(
  text: string,
  columns: readonly string[],
  cells: readonly Span[],
  syntax: Syntax,
  sink: Sink,
): void {
  let row: FieldRecord | undefined;
  const record = (): FieldRecord =>
    (row ??= flatRecord(cells.map((cell, index) => [columns[index] ?? '', plainValue(text, cell)])));

  cells.forEach((cell, index) => {
    const name = columns[index] ?? '';
    const sense = senseOf(name);
    if (!canHoldData(sense) || cell.start === cell.end) return;
    const value = plainValue(text, cell);
    if (VAGUE_PHONE.test(name) && /^\d+$/.test(value) && !isAboutPeople(columns)) return;
    const judged = sense === 'password' ? value : withoutDoubledQuotes(value);
    const kind = kindOfField({ name, sense, value: judged, syntax, record });
    if (kind) sink.add(cell.start, cell.end, typeOfField(kind));
  });
}

function isAboutPeople(columns: readonly string[]): boolean {
  return columns.some((name) => OF_PEOPLE.has(senseOf(name)));
}

/** CSV writes a nickname as `Jo ""JJ""`, and SQL an apostrophe as `O''Brien`. */
function withoutDoubledQuotes(value: string): string {
  return value.replaceAll('""', '').replaceAll("''", "'");
}
