import { CST, Lexer, type YAMLError } from 'yaml';
import { FileError } from '../../util/decode.ts';

export const MAX_DEPTH = 256;
export const TOO_DEEP = `This is nested deeper than ${MAX_DEPTH} levels. Flatten it.`;

/** The parser takes up to a kilobyte for each, so bytes alone do not bound its memory. */
const MAX_TOKENS = 2_000_000;

const ADVICE_BY_CODE: Partial<Record<YAMLError['code'], string>> = {
  TAB_AS_INDENT: 'This line is indented with a tab. YAML needs spaces.',
  RESOURCE_EXHAUSTION: TOO_DEEP,
};

/** The parser blames these on something else. */
const ADVICE_BY_TEXT: [RegExp, string][] = [
  [/^```/m, 'This is a Markdown code fence. Remove the lines with ```.'],
  [/^ *\/[/*]/m, 'Neither JSON nor YAML has such comments. Remove this one, or start it with #.'],
  [/\u00A0/, 'There is a no-break space here, as in text from a web page. Use plain spaces.'],
];

/** What is likely wrong with text that was meant to be a map. */
export function adviceOn(text: string): string | undefined {
  return ADVICE_BY_TEXT.find(([sign]) => sign.test(text))?.[1];
}

export function explainSyntaxError({ code, message, pos: [start, end] }: YAMLError, text: string): string {
  const lineEnd = text.indexOf('\n', end);
  const lines = text.slice(text.lastIndexOf('\n', start) + 1, lineEnd < 0 ? undefined : lineEnd);
  const advice = ADVICE_BY_CODE[code] ?? adviceOn(lines);
  return advice ?? `This is not valid YAML: ${message}.`;
}

/** Throws a `FileError`, having kept nothing in memory. */
export function refuseIfTooDense(text: string): void {
  if (text.length <= MAX_TOKENS) return;
  let tokens = 0;
  let line = 1;
  for (const token of new Lexer().lex(text)) {
    if (token === '\n') line += 1;
    if (token !== CST.SCALAR && !token.startsWith(' ')) tokens += 1;
    if (tokens > MAX_TOKENS) {
      throw new FileError(line, 'The file has more than 2,000,000 keys, values and separators. Split it.');
    }
  }
}
