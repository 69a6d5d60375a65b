type Cell = string | number | undefined;

/** A cell may hold what a plugin or a caller wrote, which must not steer the terminal or forge a row. */
export function shown(cell: Cell): string {
  const text = String(cell ?? '') || '-';
  return text.replaceAll(/[\p{Cc}\p{Cf}]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Columns as kubectl prints them. */
export function table(headings: readonly string[], rows: readonly Cell[][]): string {
  const lines = [headings, ...rows.map((row) => row.map(shown))];
  const widths = headings.map((_heading, column) =>
    Math.max(...lines.map((line) => line[column]?.length ?? 0)),
  );
  const padded = lines.map((line) => line.map((cell, column) => cell.padEnd(widths[column] ?? 0)));
  return padded.map((line) => `${line.join('  ').trimEnd()}\n`).join('');
}
