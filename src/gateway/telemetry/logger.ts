import { pino, type DestinationStream, type Logger } from 'pino';

/** Lines of JSON, by default on standard output. */
export function jsonLogger(level: string, destination?: DestinationStream): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination,
  );
}
