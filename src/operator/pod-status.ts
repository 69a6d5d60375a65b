import { isIPv6 } from 'node:net';
import type { z } from 'zod';

const TIMEOUT_MS = 3000;

export function podUrl(address: string, port: number): string {
  return `http://${isIPv6(address) ? `[${address}]` : address}:${port}`;
}

/** Asks one of our own processes in a pod how it is. Undefined if it does not answer as expected. */
export async function fetchPodStatus<Status>(
  address: string,
  port: number,
  schema: z.ZodType<Status>,
): Promise<Status | undefined> {
  try {
    const options = { signal: AbortSignal.timeout(TIMEOUT_MS), redirect: 'error' } as const;
    const response = await fetch(`${podUrl(address, port)}/status`, options);
    return schema.parse(await response.json());
  } catch {
    return undefined;
  }
}
