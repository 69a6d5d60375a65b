const BACKSLASH = 0x5c;

export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

export function isAsciiLetter(code: number): boolean {
  return (code | 0x20) >= 0x61 && (code | 0x20) <= 0x7a;
}

/** Whether `\n`, `\r` or `\t`, as JSON spells them, ends at `index`. */
export function followsEscape(text: string, index: number): boolean {
  return text.charCodeAt(index - 2) === BACKSLASH && 'nrt'.includes(text.charAt(index - 1));
}

/** Words are ASCII, since some scripts put no space before a number. */
export function startsWord(text: string, index: number): boolean {
  if (index === 0) return true;
  const before = text.charCodeAt(index - 1);
  return !isDigit(before) && (!isAsciiLetter(before) || followsEscape(text, index));
}

export function anyOf(flags: string, patterns: readonly RegExp[]): RegExp {
  return new RegExp(patterns.map(({ source }) => source).join('|'), flags);
}
