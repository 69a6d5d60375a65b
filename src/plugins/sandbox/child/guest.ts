import { writeFileSync } from 'node:fs';
import { createContext, Script } from 'node:vm';
import {
  frame,
  MAX_BODY_BYTES,
  MAX_HOST_CALL_BYTES,
  MAX_HOST_CALLS,
  monotonicMs,
  type HostMessage,
  type SandboxMessage,
} from '../protocol.ts';
import { Engine } from './engine.ts';

/** How long past its deadline a guest may ignore the interrupt, as it does inside a slow built-in. */
const GRACE_MS = 500;
const STDOUT = 1;
const GATEWAY_PID = process.ppid;

interface Call {
  deadline: number;
  hostCalls: number;
  hostCallBytes: number;
}

/** The calls of one sandbox, and the limits on what each may send. */
export class Guest {
  readonly #calls = new Map<number, Call>();
  /** Held until the guest is idle, so that a call which leaves a loop running is the one that fails. */
  readonly #outcomes = new Map<number, string>();
  #engine: Engine | undefined;
  #deadline = Infinity;

  async open(memoryBytes: number): Promise<void> {
    this.#engine = await Engine.start(memoryBytes, {
      onSend: (type, id, body) => this.#onSend(type, id, body),
      shouldStop: () => {
        // A busy process does not see its input close.
        if (process.ppid !== GATEWAY_PID) process.exit();
        return monotonicMs() >= this.#deadline;
      },
    });
  }

  take(message: HostMessage, body: string): void {
    const { type, id } = message;
    if ('deadline' in message)
      this.#calls.set(id, { deadline: message.deadline, hostCalls: 0, hostCallBytes: 0 });
    const call = this.#calls.get(id);
    if (!call) return;

    this.#deadline = call.deadline;
    const msLeft = call.deadline - monotonicMs();
    const ask = 'ask' in message ? message.ask : 0;
    try {
      if (msLeft > 0) runAtMost(msLeft + GRACE_MS, () => this.#engine?.deliver(type, id, ask, body));
    } catch {
      this.#die(id, monotonicMs() >= call.deadline ? 'timeout' : 'crashed');
    }
    if (this.#engine?.isOutOfMemory) this.#die(id, 'out_of_memory');
    if (monotonicMs() >= call.deadline) this.#end({ type: 'timeout', id });

    for (const outcome of this.#outcomes.values()) write(outcome);
    this.#outcomes.clear();
  }

  #onSend(type: string, id: number, body: string): void {
    const call = this.#calls.get(id);
    if (!call || body.includes('\n')) return;
    const bytes = Buffer.byteLength(body);
    if (bytes > MAX_BODY_BYTES) return this.#end({ type: 'too_large', id });
    if (type !== 'ask') return this.#end({ type: 'result', id }, body);

    call.hostCalls++;
    call.hostCallBytes += bytes;
    if (call.hostCalls > MAX_HOST_CALLS || call.hostCallBytes > MAX_HOST_CALL_BYTES) {
      this.#die(id, 'too_many_host_calls');
    }
    write(frame({ type, id }, body));
  }

  #end(report: SandboxMessage, body?: string): void {
    this.#calls.delete(report.id);
    this.#outcomes.set(report.id, frame(report, body));
  }

  /** The engine was stopped halfway through something, and cannot be trusted again. */
  #die(id: number, type: SandboxMessage['type']): never {
    write(frame({ type: this.#engine?.isOutOfMemory ? 'out_of_memory' : type, id }));
    process.exit(1);
  }
}

/** Not `process.stdout`, which may hold text back while the guest runs, and lose it on exit. */
function write(line: string): void {
  writeFileSync(STDOUT, line);
}

const watched = createContext();
const runWork = new Script('work()');

/** `vm` is here for its watchdog alone, which also ends a stuck guest whose gateway was killed. */
function runAtMost(timeout: number, work: () => void): void {
  watched.work = work;
  runWork.runInContext(watched, { timeout });
  watched.work = undefined;
}
