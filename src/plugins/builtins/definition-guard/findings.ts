import type { HookPayloads } from '../../../pipeline/payloads.ts';
import { textsIn } from '../../../util/json-texts.ts';
import { INSTRUCTIONS } from './instructions.ts';
import { hasInvisibleCharacters, hasPadding } from './invisible.ts';
import { readingsOf } from './readings.ts';

type InstructionKind = keyof typeof INSTRUCTIONS;
const INSTRUCTION_KINDS = Object.keys(INSTRUCTIONS) as InstructionKind[];

export const KINDS = [
  'invisible_characters',
  'padding',
  ...INSTRUCTION_KINDS,
  'other_tool',
  'too_long',
] as const;
export type Kind = (typeof KINDS)[number];

/** In characters. Nothing else runs while a definition is read, so an upstream must not choose how long that takes. */
const LONGEST_DEFINITION = 200_000;

function kindsIn(text: string): Kind[] {
  const readings = readingsOf(text);
  const kinds: Kind[] = INSTRUCTION_KINDS.filter((kind) =>
    readings.some((each) => INSTRUCTIONS[kind].test(each)),
  );
  if (hasInvisibleCharacters(text)) kinds.push('invisible_characters');
  if (hasPadding(text)) kinds.push('padding');
  return kinds;
}

/** One entry for each text that has a kind, and one for each tool that is mentioned. */
export function findingsIn(
  { definition, mentioned_tools: mentioned }: HookPayloads['tool_definition'],
  excepted: readonly Kind[],
): Kind[] {
  if (KINDS.every((kind) => excepted.includes(kind))) return [];
  const texts = [...new Set(textsIn(definition))];
  const length = texts.reduce((sum, text) => sum + text.length, 0);
  if (length > LONGEST_DEFINITION && !excepted.includes('too_long')) return ['too_long'];

  const found = [...texts.flatMap(kindsIn), ...(mentioned ?? []).map((): Kind => 'other_tool')];
  return found.filter((kind) => !excepted.includes(kind));
}
