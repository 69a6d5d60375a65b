import assert from 'node:assert/strict';
import { join } from 'node:path';
import { startSharedModules, aModule, ECHO } from '../../test/support/modules.ts';
import { pythonWith } from '../../test/support/python.ts';
import { payloads, SIZES } from '../shared/payloads.ts';
import { printTable } from '../shared/report.ts';
import { contender } from './contender.ts';
import { startPeer } from './peer.ts';
import { race } from './race.ts';

/** A whole gateway's modules, so that the tracing step keeps its metrics. Its ports go unused. */
async function ourAction(inputs: { text: string }[]) {
  const rateLimit = { calls: 1_000_000, periodSeconds: 1 };
  const gateway = await startSharedModules({
    objects: aModule('echo', ECHO),
    gateway: { modules: { rateLimit } },
  });
  const ours = await contender(
    inputs,
    (payload) => gateway.callAction({ plugin: 'echo', action: 'say', payload, tenant: 'acme', depth: 1 }),
    (result) => [{ blocked: result.status !== 'ok', output: result }],
  );
  return { ours, close: () => gateway.close() };
}

export async function action(): Promise<void> {
  const inputs = payloads('prose', SIZES['100 B']).map((text) => ({ text }));
  const xcore = startPeer(
    pythonWith(join(import.meta.dirname, 'xcore-requirements.txt'), 12),
    'xcore_peer.py',
  );
  const { ours, close } = await ourAction(inputs);
  try {
    const theirs = await xcore.load({ type: 'action', inputs });
    for (const { seen } of [ours, theirs]) assert.deepEqual(seen[0].output, { status: 'ok', ...inputs[0] });
    const row = ['Echo of 100 B', ...(await race(ours, theirs, 300))];
    printTable(
      'A trusted action through the middleware',
      ['Action', 'Hookgate', 'Xcore', 'Times faster'],
      [row],
    );
  } finally {
    xcore.stop();
    await close();
  }
}
