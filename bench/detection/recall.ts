import { isMasked, type Case } from './cases/case.ts';
import { counted, share, type Figure } from './figures.ts';
import { excerpt, printExamples } from './listing.ts';
import { NAMES } from './ours.ts';
import type { Scanner } from './scanner.ts';

/** The share of the cases' values that each scanner masks. */
export async function recall(
  { label, required }: Omit<Figure, 'cells'>,
  cases: Case[],
  scanners: Scanner[],
  list: boolean,
): Promise<Figure> {
  const total = cases.flatMap(({ values }) => values).length;
  const cells = new Map<string, string>();
  for (const scanner of scanners) {
    const outcomes = await scanner.scan(cases);
    const misses = cases.flatMap(({ text, values }, at) =>
      values
        .filter((value) => !isMasked(text, value, outcomes[at]))
        .map((value) => ({ kind: value.kind, text: excerpt(text, value) })),
    );
    cells.set(scanner.name, share(total - misses.length, total));
    if (list && scanner.name === NAMES.current) printExamples(`Missed: ${label}`, misses);
  }
  return { label: `${label} (${counted(total)})`, required, cells };
}
