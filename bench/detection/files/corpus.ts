import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { Dice } from '../../shared/writers.ts';
import type { Options } from '../options.ts';
import { filesUnder, gitOutputs, looseFiles, packageFolders } from './sources.ts';

export interface File {
  name: string;
  type: string;
  text: string;
}

const LEAST_BYTES = 200;
const MOST_OF_A_FOLDER = 8;
const GIT = { share: 0.05, mostBytes: 100_000 };

/** A path has the first type that fits. Source comes last, and makes up for the types that run short. */
const TYPES = [
  { type: 'lock files', path: /(\.lock|-lock\.(json|yaml)|\/go\.sum)$/, share: 0.04, mostBytes: 500_000 },
  { type: 'CSV', path: /(\.[ct]sv|\.dist-info\/RECORD)$/, share: 0.04, mostBytes: 100_000 },
  { type: 'logs', path: /\.log$/, share: 0.02, mostBytes: 500_000 },
  { type: 'JSON', path: /\.json$/, share: 0.1, mostBytes: 100_000 },
  { type: 'config', path: /\.(ya?ml|toml|ini|cfg|xml)$/, share: 0.07, mostBytes: 100_000 },
  {
    type: 'docs',
    path: /(\.(md|rst|txt|html)|\/(README|METADATA|copyright))$/,
    share: 0.23,
    mostBytes: 100_000,
  },
  { type: 'source', path: /\.([cm]?[jt]s|py|go|rs|[ch]|sh|sql|css|proto)$/, share: 1, mostBytes: 100_000 },
];

/** By a hash of each path, so that installing one more package leaves most of the sample as it was. */
function shuffled(paths: string[], seed: number): string[] {
  const ranked = paths.map((path) => ({
    path,
    rank: createHash('sha256').update(`${seed} ${path}`).digest().readUInt32BE(),
  }));
  return ranked.toSorted((one, other) => one.rank - other.rank).map(({ path }) => path);
}

function textOf(path: string, mostBytes: number): string | undefined {
  const { size } = statSync(path);
  if (size < LEAST_BYTES || size > mostBytes) return undefined;
  const bytes = readFileSync(path);
  return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : undefined;
}

/** Whole files, no two alike. Nothing is left out for what it holds. */
export function sampleFiles({ seed, files: wanted, folder: folders }: Options): File[] {
  const isOwnChoice = folders.length > 0;
  const paths = isOwnChoice
    ? folders.flatMap(filesUnder)
    : [...packageFolders().flatMap(filesUnder), ...looseFiles()];
  const byText = new Map<string, File>();

  for (const { name, text } of gitOutputs(isOwnChoice ? 0 : wanted * GIT.share, new Dice(seed))) {
    if (text !== '' && text.length <= GIT.mostBytes) byText.set(text, { name, type: 'git output', text });
  }
  const byType = Map.groupBy(paths, (path) => TYPES.find((each) => each.path.test(path))?.type);
  for (const { type, share, mostBytes } of TYPES) {
    const goal = Math.min(wanted, byText.size + Math.ceil(wanted * share));
    const taken = new Map<string, number>();
    for (const name of shuffled(byType.get(type) ?? [], seed)) {
      if (byText.size >= goal) break;
      const ofFolder = taken.get(dirname(name)) ?? 0;
      const text = isOwnChoice || ofFolder < MOST_OF_A_FOLDER ? textOf(name, mostBytes) : undefined;
      if (text === undefined || byText.has(text)) continue;
      taken.set(dirname(name), ofFolder + 1);
      byText.set(text, { name, type, text });
    }
  }
  if (byText.size === 0) throw new Error('There are no text files to scan. Name others with --folder.');
  return [...byText.values()];
}
