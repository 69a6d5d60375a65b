/** One row of the final table. */
export interface Figure {
  label: string;
  required: string;
  /** By the scanner's name. A scanner to which the row does not apply has none. */
  cells: Map<string, string>;
}

export function share(count: number, total: number): string {
  return `${((100 * count) / total).toFixed(1)}%`;
}

export function counted(count: number): string {
  return count.toLocaleString('en-US');
}
