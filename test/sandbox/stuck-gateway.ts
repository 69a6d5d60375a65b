/** Stands for a gateway with an idle sandbox and two that are stuck. It prints their ids, and is killed. */

import type { HostCall } from '../../src/plugins/runner/protocol.ts';
import { Sandboxes } from '../../src/plugins/sandbox/sandboxes.ts';
import { EVALUATOR, PATIENT_MS, planOf, sandboxPids } from './fixtures.ts';

const runner = new Sandboxes().runner(planOf(EVALUATOR));

/** Resolves when the code is about to run. */
function begin(tenant: string, code: string, timeoutMs: number) {
  const action = `context.log.info('begun'); ${code}`;
  return new Promise<void>((resolve) => {
    const host: HostCall = async () => (resolve(), {});
    void runner.run(tenant, { type: 'action', action, payload: {} }, host, timeoutMs);
  });
}

await Promise.all([
  begin('idle', '', PATIENT_MS),
  begin('looping', 'for (;;);', 3_600_000),
  begin('slow', '', PATIENT_MS),
]);
console.log(JSON.stringify(sandboxPids()));
await begin('slow', `const text = 'a'.repeat(1e7); for (;;) text.indexOf('b');`, 1000);
process.kill(process.pid, 'SIGKILL');
