import { spawn } from 'node:child_process';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { cpexPython } from '../../support/python.ts';

function startDriver() {
  // A backtrace for each of the published plugins' panics would take most of the run.
  const env = { ...process.env, RUST_BACKTRACE: '0' };
  const child = spawn(cpexPython(), ['-B', join(import.meta.dirname, 'driver.py')], { env });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let errors = '';
  child.stderr.setEncoding('utf8').on('data', (text) => (errors += text));
  child.stdin.on('error', (error) => (errors += error.message));

  return {
    async ask(request: object) {
      errors = '';
      child.stdin.write(`${JSON.stringify(request)}\n`);
      const { done, value } = await lines.next();
      if (done) throw new Error(`The Python driver has ended.\n${errors}`);
      return JSON.parse(value);
    },
    stop: () => child.kill(),
  };
}

let driver: ReturnType<typeof startDriver> | undefined;

/** Importing CPEX takes seconds, so one process serves every suite. Each job starts with fresh plugins. */
export function askPython<Outcome>(
  job: 'plugins' | 'manager',
  inputs: readonly object[],
): Promise<Outcome[]> {
  driver ??= startDriver();
  return driver.ask({ job, inputs });
}

export function stopPython() {
  driver?.stop();
}
