import type { Sink } from '../../../../shared/detectors.ts';
import type { Span } from '../../../../shared/spans.ts';
import { Pace, type Steps } from '../../../../shared/steps.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { areTelling, offerRow } from './columns.ts';
import { trimmed } from './lines.ts';
import type { LongReader } from './long-reader.ts';

const TAG = /<(\/?)(table|tr|th|td)(?:\s[^<>]{0,400})?>/gi;
/** A cell's text may lie inside a link or an emphasis. */
const CELL_TEXT = /(?:\s{0,80}<(?!t[rhd]\b)[a-z][^<>]{0,400}>){0,4}([^<]{0,8192})/iy;
const MOST_CELLS = 1024;

interface Cell extends Span {
  isHeading: boolean;
}

/** Tables with `<th>` above their columns, or before each value. */
export const HTML_TABLE_READER: LongReader = {
  clue: /<\/th>/i,
  probe: (_text, at) => ({ isFound: true, next: at }),
  read: readTables,
};

function* readTables(text: string, sink: Sink): Steps<void> {
  const pace = new Pace();
  let columns: string[] = [];
  let cells: Cell[] = [];

  function endRow(): void {
    const names = cells.filter(({ isHeading }) => isHeading).map(({ start, end }) => text.slice(start, end));
    if (cells.length > 0 && names.length === cells.length) columns = areTelling(names) ? names : [];
    else if (columns.length > 0) offerRow(text, columns, cells, 'literal', sink);
    else if (cells.length === 2 && cells[0]?.isHeading) offerRow(text, names, cells.slice(1), 'bare', sink);
    cells = [];
  }

  let at = 0;
  for (let tag = matchAt(TAG, text, at); tag; tag = matchAt(TAG, text, at)) {
    const [whole, slash, spelling = ''] = tag;
    const name = spelling.toLowerCase();
    if (pace.isStepOver({ start: at, end: tag.index + 64 })) yield;
    at = tag.index + whole.length;
    if (name === 'tr' || name === 'table') endRow();
    else if (!slash && cells.length < MOST_CELLS)
      cells.push({ ...cellAt(text, at), isHeading: name === 'th' });
    if (name === 'table') columns = [];
  }
  endRow();
}

function cellAt(text: string, at: number): Span {
  const [whole = '', inside = ''] = matchAt(CELL_TEXT, text, at) ?? [];
  const end = at + whole.length;
  return trimmed(text, { start: end - inside.length, end });
}
