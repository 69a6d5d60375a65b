import { randomBytes } from 'node:crypto';
import { ENTRY_SLOTS } from '../../api/shards.ts';
import type { History } from '../../api/snapshot.ts';
import { identityIn, identityName, installationKeyName } from '../children/identity.ts';
import { historiesIn, lastGoodName } from '../children/last-good.ts';
import type { Parent } from '../children/meta.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { stalled, type NotReady } from '../outcome.ts';
import type { Identity } from '../rotation.ts';

/**
 * A Gateway's state that is in no spec. It is read from Secrets once, when the operator
 * starts to lead. From then on the copy in memory counts, and a Secret that is deleted is written again.
 */
export interface PersistedState {
  key: string;
  identity: Identity | undefined;
  histories: ReadonlyMap<string, History>;
}

export async function loadPersistedState(
  { secrets }: Cluster,
  gateway: Parent,
): Promise<PersistedState | NotReady> {
  const read = (name: string): Promise<Map<string, string> | undefined> =>
    secrets.confirmedData({ namespace: gateway.namespace, name });

  const histories = new Map<string, History>();
  for (const name of ENTRY_SLOTS.map((slot) => lastGoodName(gateway, slot))) {
    const data = await read(name);
    const entries = data === undefined ? [] : historiesIn(data);
    // Going on without them could drop a stalled guardrail from the chain.
    if (entries === undefined) {
      const remedy = 'Run the operator version that wrote it, or delete it to forget those versions.';
      return stalled(
        'LastGoodUnreadable',
        `The last good versions in Secret ${name} cannot be read. ${remedy}`,
      );
    }
    for (const [id, history] of entries) histories.set(id, history);
  }

  return {
    key: (await read(installationKeyName(gateway)))?.get('key') ?? randomBytes(32).toString('hex'),
    identity: identityIn(await read(identityName(gateway))),
    histories,
  };
}
