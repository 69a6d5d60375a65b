import { errorCode } from '../../../util/errors.ts';

export type FileErrorCode = 'filesystem_denied' | 'disk_quota' | 'not_found' | 'invalid' | 'unavailable';

/** Its message is for the plugin, and never holds a path of the host. */
export class FileError extends Error {
  override readonly name = 'FileError';
  readonly code: FileErrorCode;

  constructor(code: FileErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** Gives `fallback` if there is nothing at the path that `pending` looks at. */
export async function orIfMissing<Value, Fallback>(
  pending: Promise<Value>,
  fallback: Fallback,
): Promise<Value | Fallback> {
  try {
    return await pending;
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return fallback;
    throw error;
  }
}

/** The system's own messages name the host's paths. */
export function asFileError(cause: unknown): FileError {
  if (cause instanceof FileError) return cause;
  switch (errorCode(cause)) {
    case 'ENOENT':
      return new FileError('not_found', 'There is no such file.');
    case 'ELOOP':
      return new FileError('filesystem_denied', 'The path is a link that cannot be followed.');
    case 'ENOTDIR':
    case 'EEXIST':
      return new FileError('invalid', 'The path uses a file as a folder.');
    case 'ENOTEMPTY':
      return new FileError('invalid', 'The folder is not empty. Remove its files first.');
    case 'ENAMETOOLONG':
      return new FileError('invalid', 'A name in the path is too long.');
    case 'ENOSPC':
    case 'EDQUOT':
      return new FileError('disk_quota', "The gateway's disk is full.", { cause });
    default:
      return new FileError('unavailable', "The gateway cannot use the plugin's folder.", { cause });
  }
}
