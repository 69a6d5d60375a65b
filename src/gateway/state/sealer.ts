import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'node:crypto';
import { z } from 'zod';
import { parseJson } from '../../mcp/json.ts';

const CIPHER = 'aes-256-gcm';
const SALT_BYTES = 16;
const TAG_BYTES = 16;
// Each token has a key of its own, so its nonce need not vary, and no count of tokens wears the key out.
const NONCE = Buffer.alloc(12);

const envelope = z.object({ expiresAt: z.number(), value: z.unknown() });

/** Turns state into a token that any replica can read, and that nobody else can read or change. */
export class Sealer {
  readonly #key: Buffer;

  constructor(installationKey: string) {
    this.#key = Buffer.from(hkdfSync('sha256', installationKey, '', 'hookgate mcp state', 32));
  }

  /** `binding` says what the token is for and whose it is. It opens only with the same. */
  seal(binding: readonly string[], value: unknown, lifetimeMs: number): string {
    const salt = randomBytes(SALT_BYTES);
    const cipher = createCipheriv(CIPHER, this.#keyFor(salt, binding), NONCE);
    const text = JSON.stringify({ expiresAt: Date.now() + lifetimeMs, value });
    const parts = [salt, cipher.update(text), cipher.final(), cipher.getAuthTag()];
    return Buffer.concat(parts).toString('base64url');
  }

  /** Undefined if the token was changed, has expired, or was made for another binding. */
  open<Value>(binding: readonly string[], token: string, schema: z.ZodType<Value>): Value | undefined {
    return this.openWithExpiry(binding, token, schema)?.value;
  }

  openWithExpiry<Value>(
    binding: readonly string[],
    token: string,
    schema: z.ZodType<Value>,
  ): { value: Value; expiresAt: number } | undefined {
    const bytes = Buffer.from(token, 'base64url');
    if (bytes.length < SALT_BYTES + TAG_BYTES || bytes.toString('base64url') !== token) return undefined;
    const decipher = createDecipheriv(CIPHER, this.#keyFor(bytes.subarray(0, SALT_BYTES), binding), NONCE);
    decipher.setAuthTag(bytes.subarray(-TAG_BYTES));
    try {
      const text = Buffer.concat([decipher.update(bytes.subarray(SALT_BYTES, -TAG_BYTES)), decipher.final()]);
      const { expiresAt, value } = envelope.parse(parseJson(text.toString(), 'keepLast'));
      return expiresAt > Date.now() ? { value: schema.parse(value), expiresAt } : undefined;
    } catch {
      return undefined;
    }
  }

  /** A name that is the same on every replica, and that gives nothing away. */
  digest(...parts: string[]): string {
    return createHmac('sha256', this.#key).update(JSON.stringify(parts)).digest('base64url').slice(0, 22);
  }

  #keyFor(salt: Buffer, binding: readonly string[]): Buffer {
    return createHmac('sha256', this.#key)
      .update('token')
      .update(salt)
      .update(JSON.stringify(binding))
      .digest();
  }
}
