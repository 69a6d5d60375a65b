const HIDDEN = /(?![ \n])[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/gu;

function escaped(character: string): string {
  const units = character.split('');
  return units.map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`).join('');
}

/** JSON for a person who decides by it. Characters that are invisible, or that reorder a text, are written as escapes. */
export function visibleJson(value: unknown): string {
  return JSON.stringify(value, undefined, 2).replaceAll(HIDDEN, escaped);
}

/** The same for a name or a sentence, which also stays on one line. */
export function visibleText(text: string): string {
  return text.replaceAll(HIDDEN, escaped).replaceAll('\n', '\\n');
}
