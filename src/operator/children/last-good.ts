import { z } from 'zod';
import { canonicalJson } from '../../util/json.ts';
import type { ResourceName } from '../../api/resource.ts';
import { parseStored } from '../../api/shards.ts';
import { history, type History } from '../../api/snapshot.ts';
import { SECRET, type ObjectMeta } from '../../kube/objects.ts';
import { child, secretBody, withoutOwner, type Child, type Parent } from './meta.ts';
import { childName } from './names.ts';

// Last good versions hold Secret values, so they are kept in Secrets, apart from the published config.

const FORMAT_VERSION = 1;
const KEY = 'histories.json';

const stored = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  histories: z.record(z.string(), history),
});

const origin = z.object({ gatewayUid: z.string().optional(), awaited: z.array(z.string()).default([]) });
type Origin = z.infer<typeof origin>;

export function lastGoodName(gateway: ResourceName, slot: string): string {
  return childName(gateway.name, `gateway-last-good-${slot}`);
}

/** One slot's last good versions. `awaited` has the ids of those that were restored before their resources. */
export function lastGoodSecret(
  gateway: Parent,
  slot: string,
  entries: readonly (readonly [string, History])[],
  awaited: readonly string[],
): Child {
  const histories = Object.fromEntries(entries);
  const text = canonicalJson({ formatVersion: FORMAT_VERSION, histories, gatewayUid: gateway.uid, awaited });
  return child(SECRET, lastGoodName(gateway, slot), withoutOwner(gateway), secretBody({ [KEY]: text }));
}

/** Undefined if the data is not in a format that this operator knows. */
export function historiesIn(data: ReadonlyMap<string, string>): [string, History][] | undefined {
  const histories = parseStored(stored, data.get(KEY))?.histories;
  return histories && Object.entries(histories);
}

/** For which Gateway the Secret was written. One that lacks the field says so by its owner. */
export function originOf(data: ReadonlyMap<string, string>, { ownerReferences }: ObjectMeta): Origin {
  const { gatewayUid, awaited = [] } = parseStored(origin, data.get(KEY)) ?? {};
  return { gatewayUid: gatewayUid ?? ownerReferences?.[0]?.uid, awaited };
}
