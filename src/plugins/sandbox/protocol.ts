/**
 * What the gateway and a sandbox process say to each other: one line each, of a head, a tab and a body, both JSON.
 * A plugin can write only a body, so it cannot speak for another call.
 */

/** `id` names a request, and is never used twice in a process. `deadline` is by `monotonicMs`. */
export type HostMessage =
  /** Replaces whatever sandbox the process held. The body is the text of a program. */
  | { type: 'open'; id: number; deadline: number; memoryBytes: number }
  | { type: 'call'; id: number; deadline: number }
  /** The reply to a call's host call number `ask`. */
  | { type: 'answer'; id: number; ask: number };

export const SANDBOX_MESSAGE_TYPES = [
  'result',
  'ask',
  'timeout',
  'too_large',
  'too_many_host_calls',
  'out_of_memory',
  'crashed',
] as const;

export interface SandboxMessage {
  type: (typeof SANDBOX_MESSAGE_TYPES)[number];
  id: number;
}

export const MAX_BODY_BYTES = 8 * 1024 * 1024;
export const MAX_HOST_CALLS = 1000;
/** For all the host calls of one call, and again for their replies. */
export const MAX_HOST_CALL_BYTES = 16 * 1024 * 1024;

export function frame(head: HostMessage | SandboxMessage, body = 'null'): string {
  return `${JSON.stringify(head)}\t${body}\n`;
}

export function unframe(line: string): { head: unknown; body: string } {
  const tab = line.indexOf('\t');
  return { head: JSON.parse(line.slice(0, tab)), body: line.slice(tab + 1) };
}

/** The same in every process of a machine. */
export function monotonicMs(): number {
  return Number(process.hrtime.bigint() / 1_000_000n);
}
