import { setImmediate as nextTurnOfLoop } from 'node:timers/promises';
import type { PluginContext } from '../../../pipeline/plugin.ts';
import type { Span } from './spans.ts';

/**
 * Work that can pause at each `yield`. Other scans run meanwhile, so it must leave nothing in the kernel's memory
 * or in a shared pattern's `lastIndex`.
 */
export type Steps<Result> = Generator<undefined, Result, undefined>;

/** A step reads about this many code units. A longer text is read in several. */
export const STEP_LENGTH = 16_384;
/** Or it handles this many findings, escapes or the like. */
export const ITEMS_PER_STEP = 2048;
/** A small call needs a few turns of the event loop, and may wait this long for each. */
const SLICE_MS = 2;

export function withoutPause<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export function* eachInSteps<Item>(items: readonly Item[], visit: (item: Item) => void): Steps<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % ITEMS_PER_STEP === 0) yield;
  }
}

/** Tells when to pause, in work on spans of any length. */
export class Pace {
  #readInStep = 0;

  isStepOver({ start, end }: Span): boolean {
    this.#readInStep += end - start;
    if (this.#readInStep < STEP_LENGTH) return false;
    this.#readInStep = 0;
    return true;
  }
}

export interface Task {
  /** Takes one step. True if it was the last. */
  advance(): boolean;
}

/**
 * Runs a task to its end, and gives other calls a turn after each slice of time. There is a promise only if one
 * slice was not enough. It rejects if the verdict is no longer wanted, so half a scan never counts as a whole one.
 */
export function inSlices(task: Task, context: PluginContext): Promise<void> | undefined {
  // Most tasks have one step, and never read the clock.
  return task.advance() || runSlice(task) ? undefined : joinLine(task, context);
}

/**
 * A tenant's long tasks run one after another: side by side, their memory would add up. Each tenant has a queue of
 * its own, so that it does not wait for all of another's.
 */
const lastInLine = new Map<string | undefined, Promise<void>>();

function joinLine(task: Task, { global: { tenantId }, signal }: PluginContext): Promise<void> {
  const leave = (): void => {
    if (lastInLine.get(tenantId) === left) lastInLine.delete(tenantId);
  };
  const done = Promise.resolve(lastInLine.get(tenantId)).then(() => runLaterSlices(task, signal));
  const left = done.then(leave, leave);
  lastInLine.set(tenantId, left);
  return done;
}

let lastTurn = Promise.resolve();

/** The queues take turns, so each turn of the event loop has one slice however many there are. */
function ownTurn(): Promise<void> {
  return (lastTurn = lastTurn.then(() => nextTurnOfLoop()));
}

async function runLaterSlices(task: Task, signal: AbortSignal): Promise<void> {
  do {
    await ownTurn();
    signal.throwIfAborted();
  } while (!runSlice(task));
}

function runSlice(task: Task): boolean {
  const end = performance.now() + SLICE_MS;
  while (!task.advance()) {
    if (performance.now() >= end) return false;
  }
  return true;
}
