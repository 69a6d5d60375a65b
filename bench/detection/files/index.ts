import { printTable } from '../../shared/report.ts';
import { counted, share, type Figure } from '../figures.ts';
import { excerpt, printExamples, type Example } from '../listing.ts';
import type { Options } from '../options.ts';
import { NAMES } from '../ours.ts';
import type { Mask, Outcome, Scanner } from '../scanner.ts';
import { sampleFiles, type File } from './corpus.ts';
import { whyRight } from './right-masks.ts';
import { brokenStructure } from './validity.ts';

const ROWS = {
  blocked: { label: 'Files blocked as a result', required: 'none' },
  refused: { label: 'Files blocked when written back', required: 'none' },
  invalid: { label: 'Files made invalid', required: 'none' },
  damaged: { label: 'Files damaged by a write-back', required: 'none' },
  wrong: { label: 'Files with a wrong mask', required: '1%' },
  right: { label: 'Files with a right mask', required: '' },
};
type Row = keyof typeof ROWS;
/** All that can be said of a scanner that only reports findings. */
const ROWS_OF_A_PEER: Row[] = ['wrong', 'right'];

/** The rows in which one file counts, each with one example of each kind. */
type Verdict = Partial<Record<Row, Example[]>>;

function examplesOf({ name, text }: File, masks: Mask[]): Example[] {
  return [...Map.groupBy(masks, ({ kind }) => kind)].map(([kind, [first]]) => ({
    kind,
    text: `${excerpt(text, first)}\n        ${name}`,
  }));
}

async function judge(file: File, { blocked, masks, output }: Outcome, scanner: Scanner): Promise<Verdict> {
  const whole = (kind = file.type) => [{ kind, text: file.name }];
  if (blocked) return { blocked: whole() };

  const verdict: Verdict = {};
  const judged = masks.map((mask) => ({ ...mask, reason: whyRight(file.text, mask) }));
  const wrong = judged.filter(({ reason }) => reason === undefined);
  const right = judged.flatMap(({ reason, ...mask }) => (reason ? [{ ...mask, kind: reason }] : []));
  if (wrong.length > 0) verdict.wrong = examplesOf(file, wrong);
  if (right.length > 0) verdict.right = examplesOf(file, right);
  if (output === undefined || scanner.send === undefined) return verdict;

  const broken = brokenStructure(file, output);
  if (broken !== undefined) verdict.invalid = whole(broken);
  const written = await scanner.send(output);
  if (written === undefined) verdict.refused = whole();
  else if (written !== file.text) verdict.damaged = whole();
  return verdict;
}

function printSample(files: File[]): void {
  const rows = [...Map.groupBy(files, ({ type }) => type), ['all', files] as const].map(([type, ofType]) => {
    const bytes = ofType.reduce((sum, { text }) => sum + Buffer.byteLength(text), 0);
    return [type, counted(ofType.length), (bytes / 1e6).toFixed(1)];
  });
  printTable('The ordinary files', ['Type', 'Files', 'MB'], rows);
}

export async function ordinaryFiles(scanners: Scanner[], options: Options): Promise<Figure[]> {
  const all = sampleFiles(options);
  printSample(all);
  const rows = Object.keys(ROWS) as Row[];
  const figures = new Map(rows.map((row) => [row, { ...ROWS[row], cells: new Map<string, string>() }]));

  for (const scanner of scanners) {
    const { oneIn, longest } = scanner.sample ?? { oneIn: 1, longest: Infinity };
    const files = all.filter(({ text }) => text.length <= longest).filter((_, at) => at % oneIn === 0);
    const outcomes = await scanner.scan(files);
    const verdicts: Verdict[] = [];
    for (const [at, file] of files.entries()) verdicts.push(await judge(file, outcomes[at], scanner));

    for (const row of scanner.send ? rows : ROWS_OF_A_PEER) {
      const hits = verdicts.map((verdict) => verdict[row]).filter((examples) => examples !== undefined);
      const count = files.length < all.length ? `${hits.length} of ${files.length}` : hits.length;
      const cell = hits.length === 0 ? 'none' : `${share(hits.length, files.length)} (${count})`;
      figures.get(row)!.cells.set(scanner.name, cell);
      if (options.list && scanner.name === NAMES.current) {
        printExamples(ROWS[row].label, hits.flat());
      }
    }
  }
  return [...figures.values()];
}
