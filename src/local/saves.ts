// Tells a save that is complete from one that may still be under way.
import { sep } from 'node:path';
import { resourceId } from '../api/resource.ts';
import { isJsonObject } from '../util/json.ts';
import { hasError, type ManifestFile, type Notice } from '../manifests/objects.ts';

/** By path. */
export type Files = Map<string, ManifestFile>;
type Manifest = ManifestFile['objects'][number];

const EMPTY_FILE = 'This file is empty, so what it held stays in force. To drop that, leave a comment in it.';

function objectsIn(files: Files): Map<string, Manifest> {
  return new Map(
    [...files.values()].flatMap(({ objects }) => objects.map((each) => [resourceId(each), each])),
  );
}

/** A file or folder that is empty or cannot be read in full keeps the objects that it last had. */
export function withLastReadable(files: Files, before: Files): Files {
  const present = objectsIn(files);
  const mended: Files = new Map(files);
  for (const [path, { objects, notices, isEmpty }] of files) {
    if (!isEmpty && !hasError(notices)) continue;
    const folder = path.endsWith(sep) ? path : path + sep;
    for (const [earlierPath, earlier] of before) {
      if (earlierPath !== path && !earlierPath.startsWith(folder)) continue;
      const kept = earlier.objects.filter((object) => !present.has(resourceId(object)));
      if (kept.length === 0) continue;
      const warning: Notice = { severity: 'warning', file: path, line: 1, path: [], message: EMPTY_FILE };
      const ownNotices = earlierPath === path ? notices : [];
      mended.set(earlierPath, { objects: [...objects, ...kept], notices: isEmpty ? [warning] : ownNotices });
    }
  }
  return mended;
}

/** Whether `now` has lost a field, an item, or the end of a value. */
function hasLostPart(before: unknown, now: unknown): boolean {
  if (Array.isArray(before)) {
    return !Array.isArray(now) || before.some((item, index) => hasLostPart(item, now[index]));
  }
  if (isJsonObject(before)) {
    return !isJsonObject(now) || Object.keys(before).some((key) => hasLostPart(before[key], now[key]));
  }
  if (now === undefined || now === null) return before !== now;
  const isCuttable = typeof now === 'string' || typeof now === 'number';
  return isCuttable && now !== before && String(before).startsWith(String(now));
}

function contentOf(object: Manifest | undefined): unknown {
  return object && ('data' in object ? Object.fromEntries(object.data) : object.spec);
}

/** A file that is cut short can be valid, with fewer resources, rules or words. So any removal may be a half-written save. */
export function mayBeCutShort(files: Files, before: Files): boolean {
  const present = objectsIn(files);
  return [...objectsIn(before)].some(([key, object]) =>
    hasLostPart(contentOf(object), contentOf(present.get(key))),
  );
}
