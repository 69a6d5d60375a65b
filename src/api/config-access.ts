import { z } from 'zod';
import {
  configIndex,
  ENTRIES_KEY,
  ENTRY_SLOTS,
  parseStored,
  shardRef,
  type Shard,
  type ShardRef,
} from './shards.ts';

// During an upgrade an old gateway may be unable to read the config, and must still take access away.
// So every later format, whatever its version, must keep the fields that this file reads, with their
// meanings, and must keep the Gateway and its Tenants in `ENTRY_SLOTS`. Anything may be added.

const apiKey = z.object({
  user: z.string(),
  sha256: z.string(),
  groups: z.array(z.string()).optional(),
  scopes: z.array(z.string()).optional(),
});
const keys = z.object({ apiKeys: z.array(apiKey) });

const gatewayFields = z.object({
  spec: z.object({ auth: z.looseObject({}), tenancy: z.looseObject({}).optional() }),
});
const tenantFields = z.object({ name: z.string(), suspended: z.boolean() });

/** What a config of any format says about who may call. A `GatewayConfig` is one too. */
export const configAccess = z.object({
  gateway: gatewayFields.extend({ secret: keys }),
  tenants: z.array(tenantFields.extend({ secret: keys })),
});
export type ConfigAccess = z.infer<typeof configAccess>;

const anyIndex = configIndex.pick({ sequence: true }).extend({ shards: z.array(z.unknown()).catch([]) });
const anyEntries = z.array(z.object({ list: z.string(), entry: z.looseObject({ version: z.string() }) }));
const anySecrets = z.object({ parts: z.record(z.string(), z.unknown()) });

/** Undefined if the index, of whatever format, has none. */
export function sequenceOf(indexText: string | undefined): number | undefined {
  return parseStored(anyIndex, indexText)?.sequence;
}

/** The shards that can hold the Gateway or a Tenant, in an index of any format. */
export function entryShardsOf(indexText: string | undefined): ShardRef[] {
  const listed = parseStored(anyIndex, indexText)?.shards ?? [];
  const shards = listed.flatMap((shard) => shardRef.safeParse(shard).data ?? []);
  return shards.filter(({ slot }) => ENTRY_SLOTS.includes(slot));
}

/** Undefined unless every field is found, since a key or a Tenant that is not found counts as removed. */
export function accessIn(shards: readonly Shard[]): ConfigAccess | undefined {
  const contents = <Value>(kind: Shard['kind'], schema: z.ZodType<Value>): (Value | undefined)[] =>
    shards.filter((shard) => shard.kind === kind).map(({ data }) => parseStored(schema, data[ENTRIES_KEY]));
  const entries = contents('ConfigMap', anyEntries);
  const secrets = contents('Secret', anySecrets);
  // The Gateway's own slot always has a Secret.
  if (secrets.length === 0 || [...entries, ...secrets].includes(undefined)) return undefined;

  const parts = new Map(secrets.flatMap((secret) => Object.entries(secret?.parts ?? {})));
  const listed = (wanted: string): unknown[] =>
    entries
      .flatMap((ofSlot) => ofSlot ?? [])
      .filter(({ list }) => list === wanted)
      .map(({ entry }) => ({ ...entry, secret: parts.get(entry.version) ?? { apiKeys: [] } }));
  return configAccess.safeParse({ gateway: listed('gateway')[0], tenants: listed('tenants') }).data;
}
