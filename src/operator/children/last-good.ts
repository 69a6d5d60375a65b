import { z } from 'zod';
import { canonicalJson } from '../../util/json.ts';
import type { GroupMemo } from '../../util/memoize.ts';
import type { ResourceName } from '../../api/resource.ts';
import { parseStored, slotOf } from '../../api/shards.ts';
import { history, type History } from '../../api/snapshot.ts';
import { SECRET } from '../../kube/objects.ts';
import { child, secretBody, type Child, type Parent } from './meta.ts';
import { childName } from './names.ts';

// Last good versions hold Secret values, so they are kept in Secrets, apart from the published config.

const FORMAT_VERSION = 1;
const KEY = 'histories.json';

const stored = z.object({
  formatVersion: z.literal(FORMAT_VERSION),
  histories: z.record(z.string(), history),
});

export function lastGoodName(gateway: ResourceName, slot: string): string {
  return childName(gateway.name, `gateway-last-good-${slot}`);
}

export function lastGoodSecrets(
  gateway: Parent,
  histories: ReadonlyMap<string, History>,
  memo: GroupMemo<Child>,
): Child[] {
  return [...Map.groupBy(histories, ([id]) => slotOf(id))].map(([slot, entries]) => {
    const name = lastGoodName(gateway, slot);
    return memo.get(name, entries.flat(), () => {
      const text = canonicalJson({ formatVersion: FORMAT_VERSION, histories: Object.fromEntries(entries) });
      return child(SECRET, name, { parent: gateway }, secretBody({ [KEY]: text }));
    });
  });
}

/** Undefined if the data is not in a format that this operator knows. */
export function historiesIn(data: ReadonlyMap<string, string>): [string, History][] | undefined {
  const histories = parseStored(stored, data.get(KEY))?.histories;
  return histories && Object.entries(histories);
}
