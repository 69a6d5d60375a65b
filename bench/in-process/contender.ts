import assert from 'node:assert/strict';

/** What one hook made of its payload. */
export interface Seen {
  blocked: boolean;
  output: unknown;
}

export interface Contender {
  /** What the call that is timed gave for the first input, hook by hook. */
  seen: Seen[];
  /** Calls it on each input in turn, for about this much CPU time. Returns the microseconds of CPU for one call. */
  time(budgetMs: number): Promise<number>;
}

/** It counts every thread, so the collector and the compiler are paid for. */
function cpuMicroseconds(): number {
  const { user, system } = process.cpuUsage();
  return user + system;
}

const verdictsOf = (seen: Seen[]) => seen.map(({ blocked }) => blocked);

export async function contender<Input, Result>(
  inputs: Input[],
  call: (input: Input) => Result | Promise<Result>,
  describe: (result: Result, input: Input) => Seen[],
): Promise<Contender> {
  let next = 0;
  let [input] = inputs;
  let result: Result = await call(input);
  const seen = describe(result, input);
  return {
    seen,
    async time(budgetMs) {
      const start = cpuMicroseconds();
      let calls = 0;
      let spent = 0;
      // The batches grow, so that reading the clock costs next to nothing.
      while (spent < budgetMs * 1000) {
        for (const end = calls + Math.max(1, calls >> 2); calls < end; calls++) {
          input = inputs[next++ % inputs.length];
          const answer = call(input);
          result = answer instanceof Promise ? await answer : answer;
        }
        spent = cpuMicroseconds() - start;
      }
      // A contender that has run into a limit would be timed on its refusals.
      assert.deepEqual(
        verdictsOf(describe(result, input)),
        verdictsOf(seen),
        'The verdict changed during the run.',
      );
      return spent / calls;
    },
  };
}
