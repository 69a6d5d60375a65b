import { createHmac, timingSafeEqual } from 'node:crypto';

/** Not Authorization, which the API server's proxy keeps for itself. */
export const INSPECTION_HEADER = 'x-hookgate-inspection';

/** The ops port is plain HTTP, so a token soon runs out. This leaves room for clocks that differ. */
const LIFETIME_MS = 5 * 60_000;

/** Proves that the sender holds a Gateway's installation key, without giving the key away. */
export function inspectionToken(key: string, now = Date.now()): string {
  return `${now}.${createHmac('sha256', key).update(`inspection ${now}`).digest('hex')}`;
}

export function isInspectionToken(token: string, key: string, now = Date.now()): boolean {
  const madeAt = Number.parseInt(token, 10);
  const given = Buffer.from(token);
  const expected = Buffer.from(inspectionToken(key, madeAt));
  const isFresh = Math.abs(now - madeAt) <= LIFETIME_MS;
  return isFresh && given.length === expected.length && timingSafeEqual(given, expected);
}
