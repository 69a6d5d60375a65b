// Where this package's own files are. The build puts this code in dist/chunks, which is as deep as src/util.
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const THIS_FILE = fileURLToPath(import.meta.url);

/** src in a checkout, and dist once built. */
export const CODE_FOLDER = join(THIS_FILE, '..', '..');

/** The folder of the Hookgate that is running. */
export const INSTALLATION = join(CODE_FOLDER, '..');

/** The code that runs in a process or thread of its own. The build makes a file for each. */
export const PROGRAMS = {
  worker: 'gateway/workers/main',
  jq: 'gateway/upstreams/rest/jq-worker',
  sqlite: 'gateway/state/sqlite-thread',
  sandbox: 'plugins/sandbox/child/main',
} as const;

/** The folders of the code that runs in a browser. Each is a TypeScript project of its own. */
export const PAGES = { console: 'console/page', approvals: 'gateway/inbound/approvals/page' } as const;

export function programFile(program: keyof typeof PROGRAMS): string {
  return join(CODE_FOLDER, PROGRAMS[program] + extname(THIS_FILE));
}
