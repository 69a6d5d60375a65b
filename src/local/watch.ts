import { stat } from 'node:fs/promises';
import { pause } from '../kube/waiting.ts';
import { listManifestFiles } from './manifest-files.ts';

const POLL_MS = 150;

/** Changes when any file does. Polling it works for renames, links and mounts, where file events do not. */
export async function filesSignature(paths: readonly string[]): Promise<string> {
  // A folder can vanish between being listed and being read. The next look will show what became of it.
  const files = await listManifestFiles(paths).catch(() => paths);
  const marks = files.map(async (file) => {
    const found = await stat(file).catch(() => undefined);
    return [file, found?.ino, found?.size, found?.ctimeMs];
  });
  return JSON.stringify(await Promise.all(marks));
}

/** Yields the files' signature each time that they have changed, and then been left alone for a moment. */
export async function* settledChanges(
  paths: readonly string[],
  initial: string,
  signal: AbortSignal,
): AsyncGenerator<string> {
  let reported = initial;
  let previous = initial;
  for (await pause(POLL_MS, signal); !signal.aborted; await pause(POLL_MS, signal)) {
    const signature = await filesSignature(paths);
    if (signature === previous && signature !== reported) {
      reported = signature;
      yield signature;
    }
    previous = signature;
  }
}
