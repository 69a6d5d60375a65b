import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { jsonObject } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import type { Sealer } from '../../state/sealer.ts';

export const SESSION_LIFETIME_MS = 30 * 24 * 3_600_000;
const CACHE_LIMITS = { max: 10_000, maxSize: 4_000_000 };

const sealedSession = z.object({ key: z.string(), version: z.string(), capabilities: jsonObject });
export type Session = z.infer<typeof sealedSession>;

interface Verified {
  session: Session;
  principal: string;
  expiresAt: number;
}

/** A new installation key makes a new sealer, and so an empty cache. */
const cacheOf = memoize((_sealer: Sealer) => new LRUCache<string, Verified>(CACHE_LIMITS));

/** The id holds all that `initialize` settled, so no replica has to remember it. */
export function sealSession(
  sealer: Sealer,
  principal: string,
  version: string,
  capabilities: JsonObject,
): string {
  const session: Session = { key: randomBytes(12).toString('base64url'), version, capabilities };
  return sealer.seal(['session', principal], session, SESSION_LIFETIME_MS);
}

/** Undefined unless the id was issued to this principal and has not expired. Only its first use decrypts it. */
export function openSession(sealer: Sealer, principal: string, id: string): Session | undefined {
  const cache = cacheOf(sealer);
  const known = cache.get(id);
  if (known) return known.principal === principal && known.expiresAt > Date.now() ? known.session : undefined;

  const opened = sealer.openWithExpiry(['session', principal], id, sealedSession);
  if (!opened) return undefined;
  const { value: session, expiresAt } = opened;
  cache.set(id, { session, principal, expiresAt }, { size: id.length + principal.length });
  return session;
}
