import { isIPv6 } from 'node:net';
import { Readable } from 'node:stream';
import type { z } from 'zod';
import { readBody } from '../net/body.ts';

const TIMEOUT_MS = 3000;
/** More than the fullest config calls for. A pod runs its owner's code, and must not fill the operator's memory. */
const MAX_STATUS_BYTES = 8 * 1024 * 1024;

export function podUrl(address: string, port: number): string {
  return `http://${isIPv6(address) ? `[${address}]` : address}:${port}`;
}

/** Spares reading the same answer twice. With thousands of Tenants one is long, and asked for often. */
export interface LastRead<Status> {
  bytes?: Buffer;
  status?: Status;
}

/** Asks one of our own processes in a pod how it is. Undefined if it does not answer as expected. */
export async function fetchPodStatus<Status>(
  address: string,
  port: number,
  schema: z.ZodType<Status>,
  last: LastRead<Status> = {},
): Promise<Status | undefined> {
  try {
    const options = { signal: AbortSignal.timeout(TIMEOUT_MS), redirect: 'error' } as const;
    const response = await fetch(`${podUrl(address, port)}/status`, options);
    const body = Readable.from(response.body ?? [], { objectMode: false });
    const bytes = await readBody(body, MAX_STATUS_BYTES).finally(() => body.destroy());
    if (!last.bytes?.equals(bytes)) {
      last.status = schema.parse(JSON.parse(bytes.toString()));
      last.bytes = bytes;
    }
    return last.status;
  } catch {
    return undefined;
  }
}
