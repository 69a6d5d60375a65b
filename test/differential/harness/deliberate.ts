import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const plain = (text: string) => text.replaceAll('`', '').replaceAll(/\s+/g, ' ').toLowerCase();
const page = plain(readFileSync(join(import.meta.dirname, '../../../docs/compatibility.md'), 'utf8'));

/** Call it wherever a difference is excused. It fails unless the manual lists each one in these words. */
export function deliberate(...differences: string[]): void {
  const missing = differences.filter((difference) => !page.includes(plain(difference)));
  if (missing.length > 0) throw new Error(`Add to docs/compatibility.md: ${missing.join('; ')}`);
}
