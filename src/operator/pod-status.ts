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

/** Avoids parsing an unchanged answer again. With thousands of Tenants it is large, and polled often. */
export interface LastRead<Status> {
  bytes?: Buffer;
  status?: Status;
}

/** Fetches /status from a gateway or sidecar pod. Undefined if it does not answer as expected. */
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
