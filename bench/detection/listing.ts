import type { Span } from './scanner.ts';

const EXAMPLES_OF_A_KIND = 10;
const CONTEXT = 40;
const LONGEST_VALUE = 80;

export interface Example {
  kind: string;
  text: string;
}

/** One line: the span in «», with what is around it. */
export function excerpt(text: string, { start, end }: Span): string {
  const value = text.slice(start, end);
  const shown = value.length > LONGEST_VALUE ? `${value.slice(0, LONGEST_VALUE)}…` : value;
  const [before, after] = [text.slice(Math.max(0, start - CONTEXT), start), text.slice(end, end + CONTEXT)];
  return JSON.stringify(`${before}«${shown}»${after}`).slice(1, -1).replaceAll('\\"', '"');
}

/** The commonest kind comes first. */
export function printExamples(title: string, examples: Example[]): void {
  if (examples.length === 0) return;
  console.log(`\n## ${title}\n`);
  const kinds = [...Map.groupBy(examples, ({ kind }) => kind)];
  for (const [kind, ofKind] of kinds.toSorted((one, other) => other[1].length - one[1].length)) {
    console.log(`${kind}: ${ofKind.length}`);
    for (const { text } of ofKind.slice(0, EXAMPLES_OF_A_KIND)) console.log(`    ${text}`);
  }
}
