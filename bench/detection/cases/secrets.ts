import type { Dice } from '../../shared/writers.ts';
import { caseOf, type Case } from './case.ts';
import { secretFormats, type Format } from './secret-formats.ts';
import { NAMED, UNNAMED } from './text-contexts.ts';

const CASES_OF_A_FORMAT = 12;

function textOf(format: Format, turn: number, dice: Dice): string {
  if (format.name === undefined) return format.write();
  const textContexts = format.needsName || turn % 2 === 0 ? NAMED : UNNAMED;
  return dice.pick(textContexts)(format.write(), format.name);
}

export function commonSecrets(dice: Dice): Case[] {
  return secretFormats(dice).flatMap((format) =>
    Array.from({ length: CASES_OF_A_FORMAT }, (_, turn) => caseOf(textOf(format, turn, dice), [format.kind])),
  );
}
