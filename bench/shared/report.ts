import { availableParallelism, cpus } from 'node:os';
import type { Summary } from './rounds.ts';

export function machine(): string {
  return `${cpus()[0].model.trim()}, ${availableParallelism()} cores, Node ${process.versions.node}`;
}

/** Three significant digits. */
export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 3 });
}

export function duration(microseconds: number): string {
  return microseconds < 1000 ? `${figure(microseconds)} µs` : `${figure(microseconds / 1000)} ms`;
}

/** For example `12.3 µs ±4%`. */
export function withSpread({ median, spread }: Summary, format = figure): string {
  return `${format(median)} ±${Math.round(spread * 100)}%`;
}

/** Prints Markdown, so that a table can go into the docs as it is. */
export function printTable(title: string, header: string[], rows: string[][]): void {
  const widths = header.map((name, column) =>
    Math.max(name.length, ...rows.map((row) => row[column].length)),
  );
  const line = (cells: string[]) => `| ${cells.map((cell, at) => cell.padEnd(widths[at])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(['', `## ${title}`, '', ...[header, rule, ...rows].map(line)].join('\n'));
}

/** Runs the named sections of a part, or all of them. */
export async function runSections(sections: Record<string, () => Promise<void>>, names: string[]) {
  const known = Object.keys(sections);
  const unknown = names.find((name) => !known.includes(name));
  if (unknown) throw new Error(`There is no section named "${unknown}". Choose from: ${known.join(', ')}.`);
  for (const name of names.length > 0 ? names : known) await sections[name]();
}
