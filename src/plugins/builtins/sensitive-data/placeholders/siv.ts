import { unsafe as aes } from '@noble/ciphers/aes.js';

const BLOCK = 16;
const PADDING = 0x80;

/**
 * Encrypts by AES-SIV (RFC 5297), with one item of associated data. The library's `aessiv` gives the same bytes, but
 * expands a key four times for each value, which costs several times as much as scanning a result.
 */
export class SivEncryptor {
  readonly #macKey: Uint32Array;
  readonly #counterKey: Uint32Array;
  /** CMAC's subkeys, for a last block that is whole and for one that is padded. */
  readonly #forWhole: Uint8Array;
  readonly #forPadded: Uint8Array;
  /** Where S2V starts: the doubled MAC of a block of zeros. */
  readonly #start: Uint8Array;
  readonly #block = new Uint8Array(BLOCK);

  constructor(key: Uint8Array) {
    this.#macKey = aes.expandKeyLE(key.subarray(0, key.length / 2));
    this.#counterKey = aes.expandKeyLE(key.subarray(key.length / 2));
    this.#forWhole = aes.dbl(aes.encryptBlock(this.#macKey, new Uint8Array(BLOCK)));
    this.#forPadded = aes.dbl(this.#forWhole.slice());
    this.#start = aes.dbl(this.#cmac(new Uint8Array(BLOCK)));
  }

  /** The synthetic IV, and then the ciphertext. */
  encrypt(associated: Uint8Array, plain: Uint8Array): Buffer {
    const iv = this.#s2v(associated, plain);
    const sealed = Buffer.concat([iv, plain]);
    const counter = Buffer.from(iv);
    counter.writeUInt32BE(counter.readUInt32BE(8) & 0x7fff_ffff, 8);
    // With its top bit clear, the last word never carries.
    let count = counter.readUInt32BE(12) & 0x7fff_ffff;
    for (let at = BLOCK; at < sealed.length; at += BLOCK) {
      counter.writeUInt32BE(count++, 12);
      this.#block.set(counter);
      xorInto(sealed, at, aes.encryptBlock(this.#counterKey, this.#block), 0);
    }
    this.#block.fill(0);
    return sealed;
  }

  #s2v(associated: Uint8Array, plain: Uint8Array): Uint8Array {
    const sum = aes.xorBlock(this.#cmac(associated), this.#start);
    const last = Buffer.concat([plain], Math.max(plain.length, BLOCK));
    if (plain.length < BLOCK) {
      last[plain.length] = PADDING;
      aes.dbl(sum);
    }
    xorInto(last, last.length - BLOCK, sum, 0);
    return this.#cmac(last);
  }

  #cmac(message: Uint8Array): Uint8Array {
    const state = this.#block.fill(0);
    let at = 0;
    for (; at + BLOCK < message.length; at += BLOCK) {
      xorInto(state, 0, message, at);
      aes.encryptBlock(this.#macKey, state);
    }
    const rest = message.length - at;
    xorInto(state, 0, message, at);
    if (rest < BLOCK) state[rest] = (state[rest] ?? 0) ^ PADDING;
    xorInto(state, 0, rest < BLOCK ? this.#forPadded : this.#forWhole, 0);
    return aes.encryptBlock(this.#macKey, state).slice();
  }
}

/** One block, or as much of it as both arrays have. */
function xorInto(target: Uint8Array, to: number, source: Uint8Array, from: number): void {
  const length = Math.min(BLOCK, target.length - to, source.length - from);
  for (let at = 0; at < length; at++) target[to + at] = (target[to + at] ?? 0) ^ (source[from + at] ?? 0);
}
