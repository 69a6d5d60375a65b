import { MAX_SLOT_BYTES, slotOf } from '../api/shards.ts';
import type { Snapshot } from '../api/snapshot.ts';

/**
 * What the resources of one Gateway compete for: API keys, and room in the config. Last good versions reserve
 * theirs first, so a newcomer or an edit that asks for too much stalls only itself.
 */
export class Reservations {
  readonly #keyHolders = new Map<string, string>();
  readonly #bytesByResource = new Map<string, number>();
  readonly #bytesBySlot = new Map<string, number>();

  mayHoldKey(id: string, keyHash: string): boolean {
    return (this.#keyHolders.get(keyHash) ?? id) === id;
  }

  hasRoomFor(id: string, bytes: number): boolean {
    return (this.#bytesBySlot.get(slotOf(id)) ?? 0) + this.#growth(id, bytes) <= MAX_SLOT_BYTES;
  }

  take(id: string, { apiKeyHashes, bytes }: Snapshot): void {
    for (const keyHash of apiKeyHashes) this.#keyHolders.set(keyHash, id);

    const slot = slotOf(id);
    const growth = this.#growth(id, bytes);
    this.#bytesBySlot.set(slot, (this.#bytesBySlot.get(slot) ?? 0) + growth);
    this.#bytesByResource.set(id, (this.#bytesByResource.get(id) ?? 0) + growth);
  }

  #growth(id: string, bytes: number): number {
    return Math.max(0, bytes - (this.#bytesByResource.get(id) ?? 0));
  }
}
