/** Whether a text takes more than `limit` bytes of UTF-8. A code unit takes at most three, so few need counting. */
export function isLongerThan(text: string, limit: number): boolean {
  return text.length * 3 > limit && Buffer.byteLength(text) > limit;
}
