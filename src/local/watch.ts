import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import { waitUnlessAborted } from '../util/signal.ts';
import { listCode } from './code-folders.ts';
import { listManifestFiles } from './manifest-files.ts';

const POLL_MS = 150;

export interface Watched {
  paths: readonly string[];
  /** The folders of the modules, as the manifests last named them. */
  codeFolders: readonly string[];
}

/** Changes when any file does. Polling it works for renames, links and mounts, where file events do not. */
export async function filesSignature({ paths, codeFolders }: Watched): Promise<string> {
  const manifests = await listManifestFiles(paths);
  // A folder can vanish between being listed and being read. The next look will show what became of it.
  const code = codeFolders.map(async (folder) =>
    (await listCode(folder).catch(() => [])).map((file) => join(folder, file)),
  );
  const files = [...manifests, ...(await Promise.all(code)).flat()];
  const marks = files.map(async (file) => {
    const found = await stat(file).catch(() => undefined);
    return [file, found?.ino, found?.size, found?.ctimeMs];
  });
  return JSON.stringify(await Promise.all(marks));
}

/** Yields the files' signature each time that they have changed, and then been left alone for a moment. */
export async function* settledChanges(
  watched: Watched,
  initial: string,
  signal: AbortSignal,
): AsyncGenerator<string> {
  let reported = initial;
  let previous = initial;
  while (await waitUnlessAborted(POLL_MS, signal)) {
    const signature = await filesSignature(watched);
    if (signature === previous && signature !== reported) {
      reported = signature;
      yield signature;
    }
    previous = signature;
  }
}
