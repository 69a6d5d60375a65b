import { z } from 'zod';
import { readLines } from '../../mcp/client/stdio.ts';
import { parseJson } from '../../mcp/json.ts';
import type { GuestRequest, HostCall, Reply } from '../runner/protocol.ts';
import { RunnerFailure } from '../runner/runner.ts';
import { launch } from './launch.ts';
import {
  frame,
  MAX_BODY_BYTES,
  MAX_HOST_CALL_BYTES,
  MAX_HOST_CALLS,
  monotonicMs,
  SANDBOX_MESSAGE_TYPES,
  unframe,
  type HostMessage,
  type SandboxMessage,
} from './protocol.ts';

const MB = 1024 * 1024;
const MAX_LINE_BYTES = MAX_BODY_BYTES + 100;
/** What may wait in the gateway's memory for a process that is not reading. */
const MAX_UNREAD_BYTES = 64 * MB;
const MAX_BOOT_ERRORS = 2000;
/** Starting runs none of the plugin's code, so this only has to outlast a busy machine. */
const OPEN_TIMEOUT_MS = 30_000;

const reportSchema = z.object({ type: z.enum(SANDBOX_MESSAGE_TYPES), id: z.int() });
const askSchema = z.object({ ask: z.int(), operation: z.string().max(64), input: z.unknown().optional() });
const replySchema = z.object({
  value: z.unknown().optional(),
  error: z.object({ code: z.string(), message: z.string(), sqlState: z.string().optional() }).optional(),
});

const FAILURES = {
  timeout: ['timeout', 'The plugin did not answer in time.'],
  crashed: ['crashed', "The plugin's sandbox ended before it answered."],
  out_of_memory: ['out_of_memory', 'The plugin ran out of memory. Use less, or raise resources.maxMemoryMb.'],
  too_large: ['reply_too_large', `The plugin sent a message of over ${MAX_BODY_BYTES / MB} MB.`],
  too_many_host_calls: [
    'crashed',
    `One call may use the host ${MAX_HOST_CALLS} times, with ${MAX_HOST_CALL_BYTES / MB} MB each way.`,
  ],
} as const;

interface Pending {
  host: HostCall | undefined;
  answeredBytes: number;
  resolve(reply: Reply): void;
  reject(failure: RunnerFailure): void;
}

/** The gateway's end of one child process. Nothing that the child says is believed unchecked. */
export class SandboxProcess {
  readonly exited: Promise<void>;
  /** Told when the process has gone, before the calls that it leaves unanswered fail. */
  onExit: ((bootErrors: string | undefined) => void) | undefined;
  readonly #child = launch();
  readonly #pending = new Map<number, Pending>();
  #lastId = 0;
  #hasEnded = false;
  /** Node's own words, until the process first speaks. After that they could quote a plugin's data. */
  #bootErrors: string | undefined = '';

  constructor() {
    // Whatever fails here also ends the output, which `#listen` sees.
    this.#child.on('error', () => {}).stdin?.on('error', () => {});
    this.#child.stderr?.on('data', (chunk: Buffer) => {
      this.#bootErrors = this.#bootErrors?.concat(chunk.toString()).slice(0, MAX_BOOT_ERRORS);
    });
    const closed = new Promise((resolve) => this.#child.once('close', resolve));
    this.exited = Promise.all([this.#listen(), closed]).then(() => undefined);
  }

  get isAlive(): boolean {
    return !this.#hasEnded;
  }

  /** Makes a fresh sandbox, in place of the one that the process held. */
  async open(program: string, maxMemoryMb: number): Promise<void> {
    const message = { type: 'open', memoryBytes: maxMemoryMb * MB } as const;
    const { error } = await this.#request(message, program, undefined, OPEN_TIMEOUT_MS);
    if (error) throw new RunnerFailure('unavailable', `QuickJS cannot read the module: ${error.message}`);
  }

  call(request: GuestRequest, host: HostCall, timeoutMs: number): Promise<Reply> {
    return this.#request({ type: 'call' }, request, host, timeoutMs);
  }

  kill(): Promise<void> {
    this.#hasEnded = true;
    this.#child.kill('SIGKILL');
    return this.exited;
  }

  async #request(
    message: { type: 'open'; memoryBytes: number } | { type: 'call' },
    body: unknown,
    host: HostCall | undefined,
    timeoutMs: number,
  ): Promise<Reply> {
    if (this.#hasEnded) throw failureOf('crashed');
    const id = ++this.#lastId;
    const text = JSON.stringify(body);
    const { promise, resolve, reject } = Promise.withResolvers<Reply>();
    this.#pending.set(id, { host, answeredBytes: 0, resolve, reject });
    const timer = setTimeout(() => this.#take(id)?.reject(failureOf('timeout')), timeoutMs);
    this.#write({ ...message, id, deadline: monotonicMs() + Math.ceil(timeoutMs) }, text);
    return promise.finally(() => clearTimeout(timer));
  }

  #write(message: HostMessage, body: string): void {
    if (this.#hasEnded) return;
    if (this.#child.stdin.writableLength > MAX_UNREAD_BYTES) void this.kill();
    else this.#child.stdin.write(frame(message, body));
  }

  #take(id: number): Pending | undefined {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    return pending;
  }

  async #listen(): Promise<void> {
    try {
      for await (const line of readLines(this.#child.stdout, MAX_LINE_BYTES)) {
        const { head, body } = unframe(line);
        this.#onMessage(reportSchema.parse(head), body);
      }
    } catch {
      // It broke the protocol, and is ended like one that crashed.
    }
    this.#hasEnded = true;
    this.#child.kill('SIGKILL');
    this.onExit?.(this.#bootErrors);
    for (const id of this.#pending.keys()) this.#take(id)?.reject(failureOf('crashed'));
  }

  #onMessage({ type, id }: SandboxMessage, body: string): void {
    this.#bootErrors = undefined;
    const pending = this.#pending.get(id);
    // Late: its call has already failed.
    if (!pending) return;

    if (type === 'ask') {
      const ask = askSchema.parse(parseJson(body, 'keepLast'));
      this.#answer(id, pending, ask).catch(() => this.kill());
    } else if (type === 'result') {
      const { value, error } = replySchema.parse(parseJson(body, 'keepLast'));
      this.#take(id)?.resolve(error ? { error } : { value });
    } else {
      this.#take(id)?.reject(failureOf(type));
    }
  }

  async #answer(id: number, pending: Pending, asked: z.infer<typeof askSchema>): Promise<void> {
    const reply = await pending.host?.(asked.operation, asked.input);
    if (!this.#pending.has(id)) return;
    const body = JSON.stringify(reply ?? {});
    pending.answeredBytes += Buffer.byteLength(body);
    if (pending.answeredBytes > MAX_HOST_CALL_BYTES) this.#take(id)?.reject(failureOf('too_many_host_calls'));
    else this.#write({ type: 'answer', id, ask: asked.ask }, body);
  }
}

function failureOf(type: keyof typeof FAILURES): RunnerFailure {
  const [code, message] = FAILURES[type];
  return new RunnerFailure(code, message);
}
