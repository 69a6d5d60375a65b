import type { Mask } from './scanner.ts';

const PLACEHOLDER = String.raw`MASKED_(?<kind>\w+?)_[A-Z2-7]{16,}_END|\[REDACTED\]`;
/** The quotes go with it, because a masked JSON number gains a pair. */
const MARK = new RegExp(String.raw`(?<quote>\\*"|)(?<placeholder>${PLACEHOLDER})\k<quote>`, 'g');

/** Works out what was masked from the two texts alone, so that a plugin's own report counts for nothing. */
export function masksBetween(input: string, output: string): Mask[] {
  if (input === output) return [];
  const marks = [...output.matchAll(MARK)];
  const rewritten = [{ kind: 'rewritten', start: 0, end: input.length }];
  if (marks.length === 0 || !input.startsWith(output.slice(0, marks[0].index))) return rewritten;

  const masks: Mask[] = [];
  let start = marks[0].index;
  for (const [at, mark] of marks.entries()) {
    const { kind = 'redacted', quote, placeholder } = mark.groups!;
    const next = marks.at(at + 1);
    const kept = output.slice(mark.index + mark[0].length, next?.index);
    const quoted = input.startsWith(quote, start) ? quote : '';
    const after = quoted + kept;
    const end = next ? input.indexOf(after, start + quoted.length + 1) : input.length - after.length;
    if (end < start || !input.startsWith(after, end)) return rewritten;

    const mask = { kind: kind.toLowerCase(), start: start + quoted.length, end };
    if (input.slice(mask.start, mask.end) !== placeholder) masks.push(mask);
    start = end + after.length;
  }
  return masks;
}
