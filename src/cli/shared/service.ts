import { once } from 'node:events';
import { networkInterfaces } from 'node:os';
import type { DestinationStream, Logger } from 'pino';

export async function createLogger(level: string, destination?: DestinationStream): Promise<Logger> {
  const { jsonLogger } = await import('../../gateway/telemetry/logger.ts');
  return jsonLogger(level, destination);
}

/** Fires on SIGTERM or SIGINT. Call it before starting up: as PID 1, Node ignores signals that have no listener. */
export function stopSignal(): AbortSignal {
  const stopping = new AbortController();
  // Ctrl-C can arrive twice, from the terminal and from a parent. A repeat must not cut the shutdown short.
  for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP'] as const) process.on(signal, () => stopping.abort());
  return stopping.signal;
}

export async function stopped(signal: AbortSignal): Promise<void> {
  if (!signal.aborted) await once(signal, 'abort');
}

/** The address that stands for all of a pod's own. `::` takes IPv4 too, but cannot be bound without IPv6. */
export function everyAddress(): string {
  const addresses = Object.values(networkInterfaces()).flat();
  return addresses.some((address) => address?.family === 'IPv6') ? '::' : '0.0.0.0';
}
