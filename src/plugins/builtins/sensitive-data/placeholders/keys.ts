import { hash, hkdfSync } from 'node:crypto';
import { aessiv } from '@noble/ciphers/aes.js';

/** A value as it stood in a result. */
export interface Value {
  text: string;
  /** It was a JSON number, and its placeholder was given quotes. */
  isNumber: boolean;
  /** How many levels of JSON's escapes its spelling has. */
  escapes: number;
}

/** Whose value it is, and what. A sealed value opens only for the same. */
export interface Binding {
  tenant: string | undefined;
  user: string | undefined;
  originId: string;
  kind: string;
}

const HASH_BYTES = 5;
const KEY_ID_BYTES = 2;
/** The first byte that is sealed. Its low bits are `escapes`. */
const [IS_NUMBER, IS_UTF16] = [0x80, 0x40];

function textOf({ tenant, user, originId, kind }: Binding): string {
  return JSON.stringify([tenant, user, originId, kind]);
}

/** Makes and opens the bodies of placeholders. Every replica derives the same keys, so none needs a store. */
export class PlaceholderKeys {
  readonly #id: Buffer;
  readonly #sealing: Uint8Array;
  readonly #hashing: string;

  constructor(secret: string) {
    const derive = (purpose: string, bytes: number): Buffer =>
      Buffer.from(hkdfSync('sha256', secret, '', `hookgate placeholder ${purpose}`, bytes));
    this.#id = derive('key id', KEY_ID_BYTES);
    this.#sealing = derive('seal', 64);
    this.#hashing = derive('hash', 32).toString('base64');
  }

  /** SHA-3 has no length extension, so a key in front makes it a MAC. Node's HMAC takes five times as long. */
  hash(binding: Binding, text: string): Uint8Array {
    // A digest as a string needs no memory outside the heap.
    const digest = hash('sha3-256', this.#hashing + textOf(binding) + text, 'binary');
    const bytes = new Uint8Array(HASH_BYTES);
    for (let at = 0; at < HASH_BYTES; at++) bytes[at] = digest.charCodeAt(at);
    return bytes;
  }

  seal(binding: Binding, { text, isNumber, escapes }: Value): Uint8Array {
    // UTF-8 has no spelling for half a surrogate pair.
    const isUtf16 = !text.isWellFormed();
    const flags = (isNumber ? IS_NUMBER : 0) | (isUtf16 ? IS_UTF16 : 0) | escapes;
    const plain = Buffer.concat([Buffer.of(flags), Buffer.from(text, isUtf16 ? 'utf16le' : 'utf8')]);
    return Buffer.concat([this.#id, this.#cipher(binding).encrypt(plain)]);
  }

  /** Undefined if it was altered, or sealed for another binding or under another key. */
  open(binding: Binding, body: Uint8Array): Value | undefined {
    if (!this.#id.equals(body.subarray(0, KEY_ID_BYTES))) return undefined;
    let plain: Buffer;
    try {
      plain = Buffer.from(this.#cipher(binding).decrypt(body.subarray(KEY_ID_BYTES)));
    } catch {
      return undefined;
    }
    const flags = plain.readUInt8(0);
    return {
      text: plain.toString(flags & IS_UTF16 ? 'utf16le' : 'utf8', 1),
      isNumber: (flags & IS_NUMBER) !== 0,
      escapes: flags & (IS_UTF16 - 1),
    };
  }

  #cipher(binding: Binding): ReturnType<typeof aessiv> {
    return aessiv(this.#sealing, Buffer.from(textOf(binding)));
  }
}

/** What a value says, without the escapes of the JSON that it stood in. */
export function meaningOf({ text, escapes }: Value): string {
  let meaning = text;
  try {
    for (let level = 0; level < escapes; level++) meaning = String(JSON.parse(`"${meaning}"`));
  } catch {
    // Not all that is in quotes is JSON. The levels that were are undone.
  }
  return meaning;
}
