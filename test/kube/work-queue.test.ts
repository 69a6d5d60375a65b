import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { WorkQueue } from '../../src/kube/work-queue.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const after = (ms: number) => vi.advanceTimersByTimeAsync(ms);

/** Each run takes 100 ms, and fails while `state.failing` is set. */
function slowQueue(workers: number) {
  const state = { started: [] as string[], finished: [] as string[], failed: [] as string[], failing: false };
  const queue = new WorkQueue({
    workers,
    retry: { firstMs: 1000, maxMs: 4000 },
    onError: (_error, key) => state.failed.push(key),
    async work(key) {
      state.started.push(key);
      await new Promise((resolve) => setTimeout(resolve, 100));
      if (state.failing) throw new Error('failed');
      state.finished.push(key);
    },
  });
  const add = (...keys: string[]) => keys.forEach((key) => queue.add(key));
  return { queue, state, add };
}

describe('a work queue', () => {
  it('only collects until it is started, and merges repeats', async () => {
    const { queue, state, add } = slowQueue(1);
    add('a', 'b', 'a');
    await after(1000);
    expect(state.started).toEqual([]);

    queue.start();
    add('a');
    await after(1000);

    expect(state.finished).toEqual(['a', 'b']);
  });

  it('runs a key that came during its own run once more, afterwards, and others meanwhile', async () => {
    const { queue, state, add } = slowQueue(3);
    queue.start();
    add('a');
    await after(10);

    add('a', 'a', 'b');
    await after(10);
    expect(state.started).toEqual(['a', 'b']);

    await after(1000);
    expect(state.finished).toEqual(['a', 'b', 'a']);
  });

  it('works on no more keys at once than it has workers', async () => {
    const { queue, state, add } = slowQueue(2);
    queue.start();
    add('a', 'b', 'c');

    await after(50);

    expect(state.started).toEqual(['a', 'b']);
    expect(queue).toMatchObject({ running: 2, waiting: 1 });
  });

  it('waits longer after each failure up to a limit, and starts afresh after a success', async () => {
    const { queue, state, add } = slowQueue(1);
    const failOnce = async () => {
      const before = state.failed.length;
      const from = Date.now();
      while (state.failed.length === before) await vi.advanceTimersToNextTimerAsync();
      return Date.now() - from - 100;
    };
    const about = (ms: number) => expect.toSatisfy((wait: number) => wait >= ms * 0.75 - 1 && wait <= ms + 2);
    queue.start();
    state.failing = true;
    add('a');
    await failOnce();

    const waits = [await failOnce(), await failOnce(), await failOnce(), await failOnce()];
    expect(waits).toEqual([1000, 2000, 4000, 4000].map(about));

    state.failing = false;
    await after(10_000);
    state.failing = true;
    add('a');
    await failOnce();
    expect(await failOnce()).toEqual(about(1000));
  });

  it('lets the earliest of several delayed adds win', async () => {
    const { queue, state } = slowQueue(1);
    queue.start();
    for (const delayMs of [5000, 1000, 9000]) queue.addAfter('a', delayMs);

    await after(900);
    expect(state.started).toEqual([]);
    await after(200);
    expect(state.started).toEqual(['a']);
    await after(20_000);
    expect(state.started).toEqual(['a']);
  });

  it('finishes the work in hand when stopped, and starts no more', async () => {
    const { queue, state, add } = slowQueue(1);
    queue.start();
    add('a', 'b');
    queue.addAfter('c', 500);
    await after(10);

    const finishedAtStop = queue.stop().then(() => [...state.finished]);
    add('d');
    await after(1000);

    expect(await finishedAtStop).toEqual(['a']);
    expect(state.started).toEqual(['a']);
  });
});
