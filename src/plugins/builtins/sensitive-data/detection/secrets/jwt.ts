import type { Detector, Sink } from '../../../shared/detectors.ts';
import { isStandIn } from './stand-ins.ts';

/** A signed token has three parts, and an encrypted one five. It also matches fewer, so that no run is read twice. */
const PARTS = /ey[AJ][\w-]*={0,2}(?:\.{1,2}[\w-]+={0,2}){0,4}/y;
const SHORTEST_SIGNATURE = 10;
const LONGEST_HEADER_READ = 400;

function isHeader(part: string): boolean {
  const json = Buffer.from(part.slice(0, LONGEST_HEADER_READ), 'base64url').toString('latin1');
  return /"(?:alg|typ|kid|enc|x5[ct])"/.test(json);
}

function findJwt(text: string, at: number, cursor: number, sink: Sink): number {
  PARTS.lastIndex = at;
  const whole = PARTS.exec(text)?.[0];
  if (whole === undefined) return cursor;
  const parts = whole.split('.');
  const [header = '', claims = '', signature = ''] = parts;
  const hasClaims = claims.startsWith('ey');
  const isToken = signature.length >= SHORTEST_SIGNATURE && (hasClaims || isHeader(header));
  if (isToken && !isStandIn(signature)) {
    const own = parts.length === 5 && !hasClaims ? parts : parts.slice(0, 3);
    sink.add(at, at + own.join('.').length);
  }
  return at + whole.length;
}

export const JWT_DETECTOR: Detector<string> = { type: 'jwt', clue: /ey[AJ][a-z\d]/, find: findJwt };
