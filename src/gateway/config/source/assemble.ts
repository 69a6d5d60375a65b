import type { GatewayConfig } from '../../../api/config.ts';
import { GroupMemo } from '../../../util/memoize.ts';
import {
  checkFormatVersion,
  configIndex,
  dataWithHash,
  joinShards,
  parseStored,
  UnreadableConfig,
} from '../../../api/shards.ts';
import type { ConfigIndex, Shard, ShardData, ShardRef, SlotContents } from '../../../api/shards.ts';

/** All the data of a shard's object, or undefined if that is not there. */
export type ShardReader = (shard: ShardRef) => Promise<ShardData | undefined>;

export function parseIndex(text: string | undefined): ConfigIndex {
  const index = parseStored(configIndex, text);
  if (index === undefined)
    throw new UnreadableConfig("The config's index is not in a form that this gateway knows.");
  checkFormatVersion(index);
  return index;
}

/** Puts whole revisions together, and reads only the shards that have changed. */
export class Assembler {
  #dataByHash = new Map<string, ShardData>();
  readonly #slots = new GroupMemo<SlotContents>();

  /** Throws if a shard is not the one that the index names, so a mix of two revisions is never served. */
  async assemble(index: ConfigIndex, read: ShardReader): Promise<GatewayConfig> {
    const fetchShard = async (ref: ShardRef): Promise<Shard> => {
      const data = this.#dataByHash.get(ref.hash) ?? dataWithHash((await read(ref)) ?? {}, ref.hash);
      if (data === undefined)
        throw new Error(`${ref.kind} ${ref.name} does not hold revision ${index.revision}.`);
      return { ...ref, data };
    };
    const shards = await Promise.all(index.shards.map(fetchShard));
    this.#dataByHash = new Map(shards.map(({ hash, data }) => [hash, data]));
    return joinShards(index, shards, this.#slots);
  }
}
