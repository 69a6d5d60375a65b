import type { Logger } from 'pino';

export async function createLogger(level: string): Promise<Logger> {
  const { pino } = await import('pino');
  return pino({
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label) => ({ level: label }) },
  });
}

/** Resolves on SIGTERM or SIGINT. Call it before starting up: as PID 1, Node ignores signals that nobody hears. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    // Ctrl-C can arrive twice, from the terminal and from a parent. A repeat must not cut the shutdown short.
    for (const signal of ['SIGTERM', 'SIGINT'] as const) process.on(signal, () => resolve());
  });
}
