import { parseAllDocuments } from 'yaml';
import type { File } from './corpus.ts';

/** What must be the same after masking. Undefined if the text is not in this format. */
type Structure = (text: string) => string | undefined;

/** Lists and maps with their sizes, and nothing of the values. */
function outline(value: unknown): string {
  if (typeof value !== 'object' || value === null) return '.';
  const members = Object.values(value).map(outline);
  return Array.isArray(value) ? `[${members.join('')}]` : `{${members.toSorted().join('')}}`;
}

function parsedBy(parse: (text: string) => unknown): Structure {
  return (text) => {
    try {
      return outline(parse(text));
    } catch {
      return undefined;
    }
  };
}

function parseYaml(text: string): unknown[] {
  return parseAllDocuments(text, { logLevel: 'silent' }).map((document) => {
    if (document.errors.length > 0) throw document.errors[0];
    return document.toJS();
  });
}

/** Only the separators, line ends and stray quotes that are outside quoted cells. */
const columns: Structure = (text) => text.replace(/"[^"]*"/g, '').replace(/[^,;\t\n"]+/g, '');

const STRUCTURES: { name: string; appliesTo: (file: File) => boolean; of: Structure }[] = [
  { name: 'line count', appliesTo: () => true, of: (text) => String(text.split('\n').length) },
  { name: 'JSON', appliesTo: () => true, of: parsedBy(JSON.parse) },
  { name: 'YAML', appliesTo: ({ name }) => /\.ya?ml$/.test(name), of: parsedBy(parseYaml) },
  { name: 'CSV columns', appliesTo: ({ type }) => type === 'CSV', of: columns },
];

/** The first structure that the file had and its masked form has not. */
export function brokenStructure(file: File, masked: string): string | undefined {
  if (masked === file.text) return undefined;
  return STRUCTURES.find(({ appliesTo, of }) => {
    const before = appliesTo(file) ? of(file.text) : undefined;
    return before !== undefined && before !== of(masked);
  })?.name;
}
