import { globSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';

/** Each folder that `record.ts` has filled. */
export const RELEASES = globSync(join(import.meta.dirname, '*/recorded')).map((recorded) => ({
  commit: basename(dirname(recorded)),
  written: join(dirname(recorded), 'written'),
  recorded,
}));
