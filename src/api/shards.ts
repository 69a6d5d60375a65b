import { crc32 } from 'node:zlib';
import { z } from 'zod';
import {
  byName,
  CONFIG_FORMAT_VERSION,
  gatewayConfig,
  type GatewayConfig,
  type SecretPart,
} from './config.ts';
import { contentHash, keyedHash } from '../util/hash.ts';
import { canonicalJson } from '../util/json.ts';
import { GroupMemo } from '../util/memoize.ts';

// On a cluster the config is cut into shards, each a ConfigMap or a Secret, and an index names their hashes.
// The set of names is fixed, so that a Role can list them and a pod can mount them. A new revision is written
// beside the old one in each shard that changes, and the index is switched last: whenever the operator dies,
// everything that the index names can still be read.
// A later format must keep in place the fields that config-access.ts reads, or old gateways miss revocations.

export const INDEX_KEY = 'index.json';
export const ENTRIES_KEY = 'entries.json';
/** During a switch, holds the data that the old index names. No well-known file may start with `_`. */
export const PREVIOUS_KEY = '_previous.json';

export const GATEWAY_SLOT = 'main';
export const WELL_KNOWN_SLOT = 'well-known';
/** The slots that hold entries: the Gateway's own, and sixteen among which the others are spread. */
export const ENTRY_SLOTS = [GATEWAY_SLOT, ...'0123456789abcdef'.split('')];

/** An object holds 1 MiB, and during a switch its data twice, once escaped. */
export const MAX_SLOT_BYTES = 320 * 1024;

export type ShardData = Record<string, string>;

export const shardRef = z.object({
  kind: z.enum(['ConfigMap', 'Secret']),
  slot: z.string(),
  name: z.string(),
  hash: z.string(),
});
export type ShardRef = z.infer<typeof shardRef>;

export const configIndex = z.object({
  formatVersion: z.int(),
  revision: z.string(),
  /** Grows with each publication, so that a replica can tell which of two copies is the newer. */
  sequence: z.int().optional(),
  shards: z.array(shardRef),
});
export type ConfigIndex = z.infer<typeof configIndex>;

export interface Shard extends ShardRef {
  data: ShardData;
}

export function slotOf(resourceId: string): string {
  return resourceId.startsWith('Gateway/') ? GATEWAY_SLOT : (crc32(resourceId) % 16).toString(16);
}

const LISTS = ['plugins', 'standby', 'tenants'] as const;

const publicEntries = z.array(
  z.object({
    list: z.enum(['gateway', ...LISTS]),
    entry: z.looseObject({ name: z.string(), version: z.string() }),
  }),
);

const secretEntries = z.object({
  installation: z.unknown().optional(),
  /** By the entry's version. */
  parts: z.record(z.string(), z.unknown()),
});

const NO_SECRETS: SecretPart = { values: {}, apiKeys: [] };

export function hasSecrets({ secret }: { secret: SecretPart }): boolean {
  return secret.apiKeys.length > 0 || Object.keys(secret.values).length > 0;
}

/** With the `memo` of an earlier call, slots whose entries are the same objects are not written out again. */
export function splitConfig(
  config: GatewayConfig,
  nameOf: (slot: string) => string,
  memo = new GroupMemo<Shard[]>(),
): { index: ConfigIndex; shards: Shard[] } {
  const shard = (kind: Shard['kind'], slot: string, data: ShardData): Shard => ({
    kind,
    slot,
    name: nameOf(slot),
    hash: contentHash(data),
    data,
  });
  const listed = [
    { list: 'gateway', whole: config.gateway },
    ...LISTS.flatMap((list) => config[list].map((whole) => ({ list, whole }))),
  ];
  // The index is public, and without a salt its hashes would let a reader test guesses at a Secret.
  const salt = keyedHash(config.installation.key, 'shard salt');

  function shardsOfSlot(slot: string, members: typeof listed): Shard[] {
    const entries = members.map(({ list, whole }) => ({ list, entry: { ...whole, secret: undefined } }));
    const inTheOpen = shard('ConfigMap', slot, { [ENTRIES_KEY]: canonicalJson(entries) });

    const holders = members.map(({ whole }) => whole).filter(hasSecrets);
    const parts = Object.fromEntries(holders.map(({ version, secret }) => [version, secret]));
    const installation = slot === GATEWAY_SLOT ? config.installation : undefined;
    if (installation === undefined && holders.length === 0) return [inTheOpen];
    return [
      inTheOpen,
      shard('Secret', slot, { [ENTRIES_KEY]: canonicalJson({ salt, installation, parts }) }),
    ];
  }

  const shards = [shard('ConfigMap', WELL_KNOWN_SLOT, config.wellKnownFiles)];
  for (const [slot, members] of Map.groupBy(listed, ({ whole }) => slotOf(whole.id))) {
    const madeOf = [
      slot === GATEWAY_SLOT ? config.installation : salt,
      ...members.flatMap(({ list, whole }) => [list, whole]),
    ];
    shards.push(...memo.get(slot, madeOf, () => shardsOfSlot(slot, members)));
  }

  const refs = shards.map((whole) => shardRef.parse(whole));
  return { index: { formatVersion: config.formatVersion, revision: config.revision, shards: refs }, shards };
}

const shardData = z.record(z.string(), z.string());

/** Of what a shard's object holds, the data with this hash. */
export function dataWithHash(stored: ShardData, hash: string): ShardData | undefined {
  const { [PREVIOUS_KEY]: previous, ...latest } = stored;
  if (contentHash(latest) === hash) return latest;
  const earlier = previous === undefined ? undefined : parseStored(shardData, previous);
  return earlier !== undefined && contentHash(earlier) === hash ? earlier : undefined;
}

/** Undefined if the text is not what we would have stored. A parser's own error could quote a secret. */
export function parseStored<Value>(schema: z.ZodType<Value>, text: string | undefined): Value | undefined {
  try {
    return schema.parse(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

export class UnreadableConfig extends Error {}

function entriesOf<Value>(schema: z.ZodType<Value>, { kind, name, data }: Shard): Value {
  const value = parseStored(schema, data[ENTRIES_KEY]);
  if (value === undefined)
    throw new UnreadableConfig(`${kind} ${name} is not in a form that this gateway knows.`);
  return value;
}

export function checkFormatVersion({ formatVersion }: Pick<ConfigIndex, 'formatVersion'>): void {
  if (formatVersion === CONFIG_FORMAT_VERSION) return;
  throw new UnreadableConfig(
    `The config has format version ${formatVersion}, and this gateway reads ${CONFIG_FORMAT_VERSION}. Let its pods finish upgrading.`,
  );
}

/** What the one or two shards of a slot hold. */
export interface SlotContents extends Pick<GatewayConfig, (typeof LISTS)[number]> {
  gateway: unknown;
  installation: unknown;
}

const slotLists = gatewayConfig.pick({ plugins: true, standby: true, tenants: true });

function understood<Value>(schema: z.ZodType<Value>, value: unknown): Value {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const where = result.error.issues[0]?.path.join('.');
  throw new UnreadableConfig(
    `This gateway does not understand the config at ${where}. Let its pods finish upgrading.`,
  );
}

function readSlot(shards: readonly Shard[]): SlotContents {
  const ofKind = (kind: Shard['kind']): Shard[] => shards.filter((shard) => shard.kind === kind);
  const [secrets] = ofKind('Secret').map((shard) => entriesOf(secretEntries, shard));
  const entries = ofKind('ConfigMap').flatMap((shard) => entriesOf(publicEntries, shard));
  const listed = (wanted: string): unknown[] =>
    entries
      .filter(({ list }) => list === wanted)
      .map(({ entry }) => ({ ...entry, secret: secrets?.parts[entry.version] ?? NO_SECRETS }));

  const lists = understood(slotLists, Object.fromEntries(LISTS.map((list) => [list, listed(list)])));
  return { ...lists, gateway: listed('gateway')[0], installation: secrets?.installation };
}

/**
 * Puts a config together from the shards that its index names. Throws `UnreadableConfig`. With the `memo` of an
 * earlier call, the entries of a slot that has not changed are the same objects, and are not read again.
 */
export function joinShards(
  index: ConfigIndex,
  shards: readonly Shard[],
  memo: GroupMemo<SlotContents>,
): GatewayConfig {
  const bySlot = Map.groupBy(shards, ({ slot }) => slot);
  const wellKnownFiles = bySlot.get(WELL_KNOWN_SLOT)?.[0]?.data;
  bySlot.delete(WELL_KNOWN_SLOT);
  const slots = [...bySlot].map(([slot, own]) => {
    const hashes = own.map(({ hash }) => hash);
    return memo.get(slot, hashes, () => readSlot(own));
  });

  const { gateway, installation } = slots.find((slot) => slot.gateway !== undefined) ?? {};
  const { formatVersion, revision } = index;
  const head = { formatVersion, revision, installation, gateway, wellKnownFiles };
  return {
    ...understood(gatewayConfig, { ...head, plugins: [], standby: [], tenants: [] }),
    plugins: slots.flatMap(({ plugins }) => plugins).toSorted(byName),
    standby: slots.flatMap(({ standby }) => standby).toSorted(byName),
    tenants: slots.flatMap(({ tenants }) => tenants).toSorted(byName),
  };
}
