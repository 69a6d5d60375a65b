/** Finds the parts in order, each at its first place. That never backtracks, whatever the pattern. */
function matchesParts([first = '', ...rest]: readonly string[], text: string): boolean {
  const last = rest.pop() ?? '';
  if (!text.startsWith(first)) return false;
  let at = first.length;
  for (const part of rest) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.length - last.length >= at && text.endsWith(last);
}

/** Matches a whole text against any of `patterns`, in which only `*` is special: it stands for any text. */
export function globMatcher(patterns: readonly string[]): (text: string) => boolean {
  const exact = new Set(patterns);
  const wild = patterns.filter((pattern) => pattern.includes('*')).map((pattern) => pattern.split('*'));
  return (text) => exact.has(text) || wild.some((parts) => matchesParts(parts, text));
}
