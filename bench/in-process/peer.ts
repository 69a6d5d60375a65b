import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { Contender } from './contender.ts';

export interface Peer {
  /** A peer holds one job at a time. */
  load(job: object): Promise<Contender>;
  stop(): void;
}

/** Starts one of this folder's Python programs. It is idle unless it is being timed. */
export function startPeer(python: string, program: string): Peer {
  const child = spawn(python, ['-B', join(import.meta.dirname, program)], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function ask(request: object) {
    child.stdin.write(`${JSON.stringify(request)}\n`);
    const { done, value } = await lines.next();
    if (done) throw new Error(`${program} has ended. Its error is above.`);
    return JSON.parse(value);
  }

  return {
    load: async (job) => ({ seen: await ask({ job }), time: (budgetMs) => ask({ budgetMs }) }),
    stop: () => child.stdin.end(),
  };
}
