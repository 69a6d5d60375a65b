import { accessIn, entryShardsOf, type ConfigAccess } from '../../../api/config-access.ts';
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

/** A config, or why it cannot be read, with its revocations if those can be. */
export type Reading = { config: GatewayConfig } | { error: string; access: ConfigAccess | undefined };

const indexHead = configIndex.pick({ formatVersion: true });

export function parseIndex(text: string | undefined): ConfigIndex {
  // The version is checked first, since it explains why the rest may not parse.
  const head = parseStored(indexHead, text);
  if (head !== undefined) checkFormatVersion(head);
  const index = parseStored(configIndex, text);
  if (index === undefined)
    throw new UnreadableConfig("The config's index is not in a form that this gateway knows.");
  return index;
}

/** Puts whole revisions together, and reads only the shards that have changed. */
export class Assembler {
  #dataByHash = new Map<string, ShardData>();
  readonly #slots = new GroupMemo<SlotContents>();

  /** Throws if a shard is not the one that the index names, so a mix of two revisions is never served. */
  async assemble(index: ConfigIndex, read: ShardReader): Promise<GatewayConfig> {
    const shards = await this.#fetch(index.shards, read, `revision ${index.revision}`);
    return joinShards(index, shards, this.#slots);
  }

  /** As `assemble`, but of a config that this gateway does not understand, it reads who may call. */
  async read(indexText: string, read: ShardReader): Promise<Reading> {
    try {
      return { config: await this.assemble(parseIndex(indexText), read) };
    } catch (error) {
      if (!(error instanceof UnreadableConfig)) throw error;
      const shards = await this.#fetch(entryShardsOf(indexText), read, 'the newest revision');
      return { error: error.message, access: accessIn(shards) };
    }
  }

  async #fetch(refs: readonly ShardRef[], read: ShardReader, wanted: string): Promise<Shard[]> {
    const fetchShard = async (ref: ShardRef): Promise<Shard> => {
      const data = this.#dataByHash.get(ref.hash) ?? dataWithHash((await read(ref)) ?? {}, ref.hash);
      if (data === undefined) throw new Error(`${ref.kind} ${ref.name} does not hold ${wanted}.`);
      return { ...ref, data };
    };
    const shards = await Promise.all(refs.map(fetchShard));
    this.#dataByHash = new Map(shards.map(({ hash, data }) => [hash, data]));
    return shards;
  }
}
