/** Settings for a property test. FUZZ_FACTOR asks for that many times its runs, from a new seed. */
export function seeded(seed: number, numRuns: number) {
  const factor = Number(process.env.FUZZ_FACTOR ?? 0);
  return factor > 0 ? { numRuns: Math.ceil(numRuns * factor) } : { seed, numRuns };
}
