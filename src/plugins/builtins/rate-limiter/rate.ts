export interface Rate {
  count: number;
  windowMs: number;
}

const MAX_COUNT = 1_000_000;
const RATE = /^\+?(\d+)\s*\/\s*([a-z]+)$/;
const WINDOW_MS = new Map([
  ...['s', 'sec', 'second'].map((unit) => [unit, 1000] as const),
  ...['m', 'min', 'minute'].map((unit) => [unit, 60_000] as const),
  ...['h', 'hr', 'hour'].map((unit) => [unit, 3_600_000] as const),
]);

export const RATE_ADVICE =
  'Write a rate as <count>/<unit>, such as 60/m: a count from 1 to 1000000, and the unit s, m or h.';

export function parseRate(text: string): Rate | undefined {
  const [, digits, unit = ''] = RATE.exec(text.trim().toLowerCase()) ?? [];
  const count = Number(digits);
  const windowMs = WINDOW_MS.get(unit);
  return windowMs && count >= 1 && count <= MAX_COUNT ? { count, windowMs } : undefined;
}
