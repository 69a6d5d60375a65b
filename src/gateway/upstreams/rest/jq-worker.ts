import { parentPort } from 'node:worker_threads';
import { loadJq } from 'jq-wasm';

// This is jq as WebAssembly, with a made-up environment, an empty file system and at most 256 MiB.

export interface JqJob {
  program: string;
  /** JSON text. With none, the program is only compiled. */
  input: string;
  maxOutputBytes: number;
}

/** `lines` holds one JSON value on each line. `error` may quote the input. */
export type JqAnswer = { lines: string; error?: undefined } | { error: string };

const jq = await loadJq();

function answer({ program, input, maxOutputBytes }: JqJob): JqAnswer {
  const { stdout, stderr, exitCode } = jq.raw(input, program, ['--compact-output', '--']);
  if (exitCode !== 0) return { error: stderr.slice(0, 1000) };
  return Buffer.byteLength(stdout) > maxOutputBytes
    ? { error: 'The output is too large.' }
    : { lines: stdout };
}

parentPort?.on('message', (job: JqJob) => parentPort?.postMessage(answer(job)));
parentPort?.postMessage('ready');
