import assert from 'node:assert/strict';
import { isMasked, payloads, SIZES } from '../shared/payloads.ts';
import { printTable } from '../shared/report.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';
import type { Contender } from './contender.ts';
import { ourChain, ourHook, type ChainJob, type Entry, type HookJob } from './ours.ts';
import type { Peer } from './peer.ts';
import { race } from './race.ts';
import { SHAPES } from './texts.ts';

const COLUMNS = ['Hookgate', 'CPEX', 'Times faster'];
const [LIMITER, ...STANDARD_SCANNERS] = STANDARD_CHAIN;

// By default the published plugin passes a string of over 200 KB unread.
export const SCANNERS = STANDARD_SCANNERS.map((plugin) =>
  plugin.name === 'encoded_exfil_detection'
    ? { ...plugin, config: { max_scan_string_length: 5_000_000 } }
    : plugin,
);

/** What each of the blocking scanners must find at the very end of a text. */
const BAIT: Record<string, string | undefined> = {
  secrets_detection: `AKIA${'A1'.repeat(8)}`,
  encoded_exfil_detection: Buffer.from('password=blue-otter-42').toString('base64'),
};

function endingIn(input: unknown, bait: string): unknown {
  return typeof input === 'string' ? `${input} ${bait}` : [input, bait];
}

export function scanJob(plugin: Entry, inputs: unknown[]): HookJob {
  return { type: 'hook', plugin, hook: 'tool_post_invoke', inputs };
}

async function bothSides(peer: Peer, job: HookJob | ChainJob): Promise<[Contender, Contender]> {
  return [await (job.type === 'hook' ? ourHook(job) : ourChain(job)), await peer.load(job)];
}

function checkAllowed(sides: Contender[], masks: boolean, what: string): void {
  for (const { blocked, output } of sides.flatMap(({ seen }) => seen)) {
    assert(!blocked, `${what} was blocked.`);
    assert.equal(isMasked(JSON.stringify(output)), masks, `${what} was not masked as it should be.`);
  }
}

async function checkBlocked(peer: Peer, job: HookJob, what: string): Promise<void> {
  for (const { seen } of await bothSides(peer, job)) assert(seen[0].blocked, `${what} was not blocked.`);
}

export async function chain(peer: Peer): Promise<void> {
  const rows: string[][] = [];
  for (const { label: kind, inputs: inputsOf } of SHAPES) {
    const inputs = inputsOf(SIZES['1 KB']);
    const sides = await bothSides(peer, { type: 'chain', plugins: STANDARD_CHAIN, inputs });
    checkAllowed(sides, true, `The chain's ${kind}`);
    rows.push([kind, ...(await race(...sides, 300))]);
  }
  printTable('The standard chain, both hooks, 1 KB', ['Text', ...COLUMNS], rows);
}

export async function scanners(peer: Peer): Promise<void> {
  const rows = new Map(SCANNERS.map((plugin) => [plugin, [] as string[][]]));
  for (const [size, bytes] of Object.entries(SIZES)) {
    for (const { label: kind, inputs: inputsOf } of SHAPES) {
      const inputs = inputsOf(bytes);
      for (const [plugin, own] of rows) {
        const what = `${size} of ${kind} in ${plugin.name}`;
        const bait = BAIT[plugin.name];
        if (bait)
          await checkBlocked(peer, scanJob(plugin, [endingIn(inputs[0], bait)]), `The bait after ${what}`);
        const sides = await bothSides(peer, scanJob(plugin, inputs));
        checkAllowed(sides, !bait, what);
        own.push([size, kind, ...(await race(...sides, 40))]);
      }
    }
  }
  for (const [{ name }, own] of rows) printTable(`${name}, hook to hook`, ['Size', 'Text', ...COLUMNS], own);
}

export async function limiter(peer: Peer): Promise<void> {
  const rows: string[][] = [];
  for (const [size, bytes] of Object.entries(SIZES)) {
    const job: HookJob = {
      type: 'hook',
      plugin: LIMITER,
      hook: 'tool_pre_invoke',
      inputs: payloads('prose', bytes),
    };
    const sides = await bothSides(peer, job);
    checkAllowed(sides, false, `${size} in the limiter`);
    // Short rounds, so that all the calls together stay within the limit of one window.
    rows.push([size, ...(await race(...sides, 25))]);
  }
  printTable('rate_limiter by user, tenant and tool, hook to hook', ['Size', ...COLUMNS], rows);
}
