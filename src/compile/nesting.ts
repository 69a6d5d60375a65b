/** The API server takes ten thousand levels, and that would overflow the stack of whatever walks a spec. */
export const MAX_DEPTH = 100;

export function isTooDeep(value: unknown, levelsLeft = MAX_DEPTH): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levelsLeft === 0 || Object.values(value).some((item) => isTooDeep(item, levelsLeft - 1));
}
