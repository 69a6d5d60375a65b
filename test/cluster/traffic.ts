// Calls that go on while a test disturbs the cluster. Those with the word "forbidden" must be blocked.
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { echo } from '../support/crm.ts';
import type { Fixture } from './fixture.ts';

interface CallOptions {
  key?: string | undefined;
  /** One call in so many is forbidden. */
  forbiddenEvery?: number;
  paceMs?: number;
}

/** Calls steadily until stopped. */
export function steadyCalls(url: string, { key, forbiddenEvery = 10, paceMs = 20 }: CallOptions = {}) {
  const failed: string[] = [];
  const passedWrongly: string[] = [];
  let calls = 0;
  let isStopping = false;
  async function callUntilStopped() {
    // The bound ends a test that never stops it.
    while (!isStopping && calls < 100_000) {
      const text = calls++ % forbiddenEvery === 0 ? 'forbidden' : 'hello';
      const reply = await echo(url, text, key);
      if (text === 'forbidden' && !reply.startsWith('refused')) passedWrongly.push(reply);
      else if (text === 'hello' ? reply !== text : !reply.includes('Blocked by plugin')) failed.push(reply);
      // A gateway that is away refuses at once, and this is no load test.
      await setTimeout(paceMs);
    }
  }
  const running = callUntilStopped();
  onTestFinished(() => {
    isStopping = true;
    return running;
  });
  return async () => {
    isStopping = true;
    await running;
    return { calls, failed, passedWrongly };
  };
}

/**
 * Does the work while every other call is forbidden, and fails if one of those reaches the upstream. It goes on
 * until allowed calls arrive there, so a gateway that refuses everything cannot pass. Gives the calls that failed.
 */
export async function underTraffic(
  { crm, serviceUrl }: Fixture,
  work: () => Promise<unknown>,
  { url, key }: { url?: string; key?: string } = {},
): Promise<string[]> {
  const arrivals = (text: string) => crm.received.filter((received) => received === text).length;
  const before = arrivals('forbidden');
  const stop = steadyCalls(url ?? (await serviceUrl()), { key, forbiddenEvery: 2, paceMs: 100 });

  await work();
  const served = arrivals('hello');
  await expect.poll(() => arrivals('hello')).toBeGreaterThan(served + 2);

  const { calls, failed, passedWrongly } = await stop();
  const slipped = arrivals('forbidden') - before;
  const forbidden = Math.ceil(calls / 2);
  console.info(
    `${calls} calls, ${failed.length} failed. ${slipped} of ${forbidden} forbidden ones reached the upstream.`,
  );
  expect({ slipped, passedWrongly }).toEqual({ slipped: 0, passedWrongly: [] });
  return failed;
}

/** Whether each replica lets a call with this key through to the upstream. */
export async function admits(fixture: Fixture, key: string): Promise<boolean[]> {
  const urls = await fixture.replicaUrls();
  return Promise.all(
    urls.map(async (url) => {
      const text = crypto.randomUUID();
      await echo(url, text, key);
      return fixture.crm.received.includes(text);
    }),
  );
}
