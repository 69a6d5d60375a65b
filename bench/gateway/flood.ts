// As many calls as an endpoint takes, from wrk.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ADDRESS_DOMAIN, MASK } from '../shared/payloads.ts';
import { bodiesFor, headersFor } from './calls.ts';
import { scratch } from './processes.ts';
import type { Contender, Upstream } from './contenders.ts';

/** Times are in microseconds. */
export interface Flood {
  calls: number;
  rate: number;
  p50: number;
  p99: number;
  cpu: number;
}

interface Load {
  texts: string[];
  seconds: number;
  connections: number;
}

/** Gives a function that floods once. It throws unless every reply was right, and came from the upstream. */
export function flooder(upstream: Upstream, contender: Contender, load: Load): () => Promise<Flood> {
  const file = join(scratch, randomUUID());
  writeFileSync(file, bodiesFor(contender, load.texts).join('\n'));
  const pace = [
    '-t1',
    `-c${contender.connections ?? load.connections}`,
    `-d${load.seconds}`,
    '--timeout=30s',
  ];
  const headers = Object.entries(headersFor(contender)).flatMap(([name, value]) => [
    '-H',
    `${name}: ${value}`,
  ]);
  const marks = contender.masks ? [MASK, ADDRESS_DOMAIN] : [ADDRESS_DOMAIN, MASK];
  const script = join(import.meta.dirname, 'flood.lua');
  const args = [...pace, ...headers, '-s', script, contender.url, '--', file, ...marks];

  return async () => {
    const [served, cpuBefore] = [await upstream.settledCalls(), contender.cpuMicroseconds()];
    const { stdout } = await promisify(execFile)('wrk', args);
    const [, figures, example] = /figures\t([\d.\t]+)\n(.*)/s.exec(stdout)!;
    const [calls, duration, p50, p99, failed] = figures.split('\t').map(Number);
    const cpu = (contender.cpuMicroseconds() - cpuBefore) / calls;

    if (failed !== 0 || calls === 0) throw new Error(`${failed} of ${calls} calls went wrong. ${example}`);
    if ((await upstream.settledCalls()) - served < calls)
      throw new Error('Calls did not reach the upstream.');
    return { calls, rate: (calls / duration) * 1e6, p50, p99, cpu };
  };
}

/** The upstream masks nothing, so a flood that expects masks from it must fail. */
export async function proveRepliesAreChecked(upstream: Upstream, load: Load): Promise<void> {
  const flood = flooder(upstream, { ...upstream, masks: true }, { ...load, seconds: 1 });
  await assert.rejects(flood, /calls went wrong/, 'Replies with no mask were taken for masked.');
}

/** V8 goes on compiling a server's hot code for some tens of thousands of calls. */
const WARM_CALLS = 50_000;
const LONGEST_WARM_UP_SECONDS = 20;

export async function warmUp(upstream: Upstream, contender: Contender, load: Load): Promise<void> {
  const flood = flooder(upstream, contender, { ...load, seconds: 2 });
  for (let calls = 0, seconds = 0; calls < WARM_CALLS && seconds < LONGEST_WARM_UP_SECONDS; seconds += 2) {
    calls += (await flood()).calls;
  }
}
