import module from 'node:module';
import { homedir } from 'node:os';
import { join } from 'node:path';

const START_UP_MS = 2000;

/** Holds only what can be made again. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'hookgate');
}

/** Keeps V8's work on our files for the next start. Where the folder cannot be written, Node goes on without. */
export function useCompileCache(): void {
  try {
    module.enableCompileCache(join(cacheFolder(), 'compiled'));
  } catch {
    // A container's user may have no home.
    return;
  }
  // Node would hold it all in memory until the process ends.
  setTimeout(module.flushCompileCache, START_UP_MS).unref();
}
