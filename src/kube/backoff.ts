export interface Backoff {
  firstMs: number;
  maxMs: number;
}

/** Doubles with each failure. Up to a quarter is taken off at random, so that clients do not retry in step. */
export function backoffMs({ firstMs, maxMs }: Backoff, failures: number): number {
  return Math.min(maxMs, firstMs * 2 ** (failures - 1)) * (1 - Math.random() / 4);
}
