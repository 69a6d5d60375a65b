import type { PodFields } from './pod.ts';

export const MAX_WORKERS = 64;
/** A limit may be far above what the node has. */
const MAX_FOLLOWING_LIMIT = 16;
/** What a worker, or the process that leads several, may need at full load. */
const PROCESS_BYTES = 160 * 2 ** 20;

const UNITS = new Map([
  ['m', 1e-3],
  ['k', 1e3],
  ['M', 1e6],
  ['G', 1e9],
  ['T', 1e12],
  ['Ki', 2 ** 10],
  ['Mi', 2 ** 20],
  ['Gi', 2 ** 30],
  ['Ti', 2 ** 40],
]);

function amountOf(quantity: string | number): number {
  const text = String(quantity);
  return Number.parseFloat(text) * (UNITS.get(text.replace(/^[\d.]+/, '')) ?? 1);
}

/** The workers of one replica: one for each whole CPU of its limit, as far as its memory limit has room. */
export function workersOf({ workers, resources }: PodFields & { workers?: number }): number {
  if (workers !== undefined) return workers;
  const { cpu = 1, memory } = resources?.limits ?? {};
  const room = memory === undefined ? Infinity : amountOf(memory) / PROCESS_BYTES - 1;
  return Math.max(1, Math.floor(Math.min(amountOf(cpu), room, MAX_FOLLOWING_LIMIT)));
}
