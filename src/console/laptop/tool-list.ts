import {
  accessSync,
  chmodSync,
  constants,
  readFileSync,
  realpathSync,
  renameSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { decodeText } from '../../util/decode.ts';
import { errorCode, messageOf } from '../../util/errors.ts';
import type { ToolChange, ToolList } from '../access.ts';
import { ApiError } from '../failure.ts';
import { toCommit } from '../tools/change.ts';
import { editManifest, toolsIn, type ManifestPlace } from './manifest-edit.ts';

// Nothing here awaits, so two requests cannot come between each other's check and write.

/** The watcher never sees half a file, and passes over a name that starts with a dot. */
function replaceFile(file: string, text: string): void {
  const target = realpathSync(file);
  accessSync(target, constants.W_OK);
  const temporary = join(dirname(target), `.${basename(target)}.${process.pid}`);
  writeFileSync(temporary, text, { mode: 0o600 });
  chmodSync(temporary, statSync(target).mode);
  renameSync(temporary, target);
}

function read(place: ManifestPlace): { bytes: Buffer; text: string } | undefined {
  try {
    const bytes = readFileSync(place.file);
    return { bytes, text: decodeText(bytes) };
  } catch {
    return undefined;
  }
}

export function openFileTools(place: ManifestPlace, isUsedElsewhere: (secret: string) => boolean): ToolList {
  const { file } = place;
  const opened = read(place);
  const tools = opened && toolsIn(opened.text, place);
  if (opened === undefined || tools === undefined)
    throw new ApiError(409, `The Gateway cannot be read from ${file} as it is now. Mend that file first.`);

  const save = async (change: ToolChange): Promise<'saved' | 'stale'> => {
    if (!read(place)?.bytes.equals(opened.bytes)) return 'stale';
    const unusedSecrets = change.unusedSecrets.filter((name) => !isUsedElsewhere(name));
    try {
      const edited = editManifest(opened.text, place, { ...change, unusedSecrets });
      replaceFile(file, opened.bytes.includes('\r\n') ? edited.replaceAll('\n', '\r\n') : edited);
      return 'saved';
    } catch (error) {
      const code = errorCode(error);
      const cause = code === undefined ? messageOf(error) : `The system says ${code}.`;
      throw toCommit(`${file} cannot be edited from here. ${cause}`, place.gateway, tools, change);
    }
  };
  return { tools, ownedBy: undefined, save };
}
