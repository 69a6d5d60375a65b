import { posix } from 'node:path';
import { normalized } from '../../../../../util/unicode.ts';
import { canonicalUri, resourcesAt, withoutEscapes } from '../../../../../util/uri.ts';
import { EvaluationFailure } from '../errors.ts';

const MAX_PATH_LENGTH = 8192;
const URI = /^(file:|[a-z][a-z\d+.-]+:\/\/)/i;
/** Absolute, in lower case, and with nothing that servers read differently. Most paths are. */
const PLAIN = /^(?:\/[a-z\d_-][a-z\d_.-]*)+$/;
const DRIVE = /^[a-z]:[/\\]/i;

const withSlashes = (path: string): string => path.replaceAll('\\', '/');
const folded = (path: string): string => normalized(path).toLowerCase();

/** A file's URI becomes its path. Any other stays whole, under a root that no path has. */
function pathOfUri(canonical: string): string {
  return canonical.startsWith('file://') ? canonical.slice('file://'.length) : `/\0${canonical}`;
}

/** A drive becomes the first folder of an absolute path. */
function pathOfDrive(path: string): string {
  return DRIVE.test(path) ? `/${path.charAt(0).toUpperCase()}${withSlashes(path.slice(1))}` : path;
}

/** Each path that a server may take this one for. */
function readingsOf(path: string): string[] {
  const decodedOnce = URI.test(path) ? resourcesAt(path).map(pathOfUri) : [path, withoutEscapes(path)];
  const spellings = decodedOnce.flatMap((each) => [each, withoutEscapes(each), each.trim()]).map(pathOfDrive);
  return [...new Set(spellings.flatMap((each) => [each, withSlashes(each)]))];
}

/** To a server that knows no URIs or drives, `x://../hr` is the relative path `hr`. */
function climbsOutOfPrefix(path: string): boolean {
  if (!URI.test(path) && !DRIVE.test(path)) return false;
  const prefix = path.slice(0, path.indexOf(':') + 1);
  const spellings = [path, withoutEscapes(path)].flatMap((each) => [each, withSlashes(each)]);
  return spellings.some((each) => !posix.normalize(each).startsWith(prefix));
}

function isInside(path: string, folder: string): boolean {
  const [inner = '', outer = ''] = [path, folder].map((each) => posix.normalize(`${each}/`));
  if (posix.isAbsolute(inner) !== posix.isAbsolute(outer)) {
    const form = posix.isAbsolute(outer) ? 'an absolute' : 'a relative';
    throw new EvaluationFailure(`It needs ${form} path.`);
  }
  if (/^(\.\.\/|~)/.test(inner) || path.startsWith('~'))
    throw new EvaluationFailure('A relative path leads out of its folder.');
  return outer === './' || inner.startsWith(outer);
}

/**
 * Whether a path or URI is the folder or lies in it. A rule may deny on either answer, so where servers would
 * differ there is none.
 */
export function isUnder(path: string, folder: string): boolean {
  if ([path, folder].some((each) => each === '' || each.length > MAX_PATH_LENGTH || /\0|%00/.test(each)))
    throw new EvaluationFailure('A path is empty, too long, or has a null character.');
  if (PLAIN.test(path) && PLAIN.test(folder)) return path === folder || path.startsWith(`${folder}/`);
  const outer = URI.test(folder) ? pathOfUri(canonicalUri(folder)) : pathOfDrive(folder);
  const answers = new Set(
    readingsOf(path).flatMap((inner) => [isInside(inner, outer), isInside(folded(inner), folded(outer))]),
  );
  if (answers.size === 1 && !climbsOutOfPrefix(path)) return answers.has(true);
  throw new EvaluationFailure(
    'Servers differ on where a path leads. Write it in its exact case, with no "..", backslash or percent escape.',
  );
}
