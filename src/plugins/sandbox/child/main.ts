/** A sandbox process. It holds one sandbox at a time, and ends when its input closes. */

import { unframe, type HostMessage } from '../protocol.ts';
import { Guest } from './guest.ts';

/** Above this, the memory of the last sandbox is given back at once. */
const COLLECT_ABOVE_BYTES = 128 * 1024 * 1024;

let guest = new Guest();

async function handleMessage(message: HostMessage, body: string): Promise<void> {
  if (message.type !== 'open') return guest.take(message, body);
  guest = new Guest();
  if (process.memoryUsage.rss() > COLLECT_ABOVE_BYTES) globalThis.gc?.();
  await guest.open(message.memoryBytes);
  guest.take(message, JSON.parse(body) as string);
}

// A terminal's Ctrl-C reaches the whole group, and the gateway still has calls to finish.
process.on('SIGINT', () => {}).on('SIGTERM', () => {});

// Not `readline`, which also breaks lines at characters that JSON may hold.
let unfinished = '';
for await (const chunk of process.stdin.setEncoding('utf8') as AsyncIterable<string>) {
  const [first = '', ...others] = chunk.split('\n');
  const lines = [unfinished + first, ...others];
  unfinished = lines.pop() ?? '';
  for (const line of lines) {
    const { head, body } = unframe(line);
    await handleMessage(head as HostMessage, body);
  }
}
