// Calls that are timed one by one.
import { setTimeout as sleep } from 'node:timers/promises';
import { Pool } from 'undici';
import { isMasked } from '../shared/payloads.ts';
import { bodiesFor, headersFor, type Endpoint } from './calls.ts';

export interface Caller extends AsyncDisposable {
  /** Makes the next call, and gives its time in microseconds. One that is shed as overload takes forever. */
  call(): Promise<number>;
}

export function callerOf(endpoint: Endpoint, texts: string[]): Caller {
  const { origin, pathname: path } = new URL(endpoint.url);
  const pool = new Pool(origin, { keepAliveTimeout: 60_000 });
  const [headers, bodies] = [
    headersFor(endpoint),
    bodiesFor(endpoint, texts).map((body) => Buffer.from(body)),
  ];
  let turn = 0;

  async function call() {
    const startedAt = performance.now();
    const reply = await pool.request({ path, method: 'POST', headers, body: bodies[turn++ % bodies.length] });
    const text = await reply.body.text();
    const time = (performance.now() - startedAt) * 1000;
    if (reply.statusCode === 429 || reply.statusCode === 503) return Infinity;
    if (reply.statusCode !== 200 || isMasked(text) !== Boolean(endpoint.masks))
      throw new Error(`A wrong reply: ${text.slice(0, 300)}`);
    return time;
  }
  return { call, [Symbol.asyncDispose]: () => pool.close() };
}

/** Starts calls at a steady rate, whether or not the earlier ones have been answered. */
export async function paced(caller: Caller, rate: number, seconds: number): Promise<number[]> {
  const calls: Promise<number>[] = [];
  const startedAt = performance.now();
  for (let elapsed = 0; elapsed < seconds; elapsed = (performance.now() - startedAt) / 1000) {
    while (calls.length < elapsed * rate) calls.push(caller.call());
    await sleep(1);
  }
  return Promise.all(calls);
}
