import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import { matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { kindOfNamedValue } from '../field.ts';
import { senseOf } from '../sense.ts';
import { rowAt } from './cells.ts';
import { offerRow } from './columns.ts';
import { afterNumbering, nextLine } from './lines.ts';
import { plainValue } from './literals.ts';
import type { LongReader } from './long-reader.ts';

const LONGEST_HEADER = 64;
const HEADER = /\ufeff?([A-Za-z][\w ]{2,40})(?=\r?\n)/y;
const ENDS_FIRST_LINE = /(?<=(?:^\ufeff?|^ {0,8}\d{1,7}[\t→]|")[\w ]{0,40})\w{4}\r?\n/y;

/** A CSV file with one column. Only a text's first line is taken for its header, as any list of words looks the same. */
export const SINGLE_COLUMN_READER: LongReader = {
  // The ends of name, phone, password, birth, code, date and address.
  clue: /[nhwicdr][aore][mnrtds][edhs][\r\n]/i,
  probe: (text, at) => ({ isFound: matchesAt(ENDS_FIRST_LINE, text, at), next: at }),
  read: readColumn,
};

function* readColumn(text: string, sink: Sink): Steps<void> {
  const own = afterNumbering(text.slice(0, LONGEST_HEADER), 0);
  const [header = '', name = ''] = matchAt(HEADER, text, own) ?? [];
  const sense = senseOf(name);
  if (sense === undefined) return;
  const cellOf = ({ start }: Span): Span | undefined => {
    const { cells } = rowAt(text, own > 0 ? afterNumbering(text, start) : start, ',');
    return cells.length === 1 ? cells[0] : undefined;
  };
  const fits = (line: Span | undefined): boolean => {
    const cell = line && cellOf(line);
    return cell !== undefined && kindOfNamedValue(name, sense, plainValue(text, cell), 'bare') !== undefined;
  };

  const first = nextLine(text, { start: 0, end: own + header.length });
  if (!first || !fits(first)) return;
  const pace = new Pace();
  for (let line: Span | undefined = first; line; line = nextLine(text, line)) {
    const cell = cellOf(line);
    if (!cell) return;
    offerRow(text, [name], [cell], 'bare', sink);
    if (pace.isStepOver({ start: line.start, end: Math.max(line.end, cell.end) + 64 })) yield;
  }
}
