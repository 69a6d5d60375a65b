import type { Detector, Sink } from '../../../shared/detectors.ts';
import { matchesAt } from '../../../shared/sticky.ts';
import { isStandIn } from './stand-ins.ts';

/** A signed token has three parts, and an encrypted one five. It also matches fewer, so that no run is read twice. */
const PARTS = /ey[AJ][\w-]*={0,2}(?:\.{1,2}[\w-]+={0,2}){0,4}/y;
/** A whole token in base64 once more, as manifests hold it. */
const ENCODED = /ZXlK[A-Za-z\d+/]*={0,2}/y;
/** Some services sign their page tokens. */
const CURSOR_NAME = '(?:cursor|(?:page|next|continuation)[_-]?token)';
const FOLLOWS_CURSOR_LABEL = new RegExp(
  String.raw`(?<=${CURSOR_NAME}[\\"']{0,16} ?[:=] ?[\\"']{0,16})`,
  'iy',
);
export const CURSOR_KEY = new RegExp(`${CURSOR_NAME}$`, 'i');
const SHORTEST_SIGNATURE = 10;
const LONGEST_HEADER_READ = 400;

function isHeader(part: string): boolean {
  const json = Buffer.from(part.slice(0, LONGEST_HEADER_READ), 'base64url').toString('latin1');
  return /"(?:alg|typ|kid|enc|x5[ct])"/.test(json);
}

/** The JWT at the start of a run of parts. */
function tokenIn(whole: string): string | undefined {
  const parts = whole.split('.', 5);
  const [header = '', claims = '', signature = ''] = parts;
  const hasClaims = claims.startsWith('ey');
  const isToken = signature.length >= SHORTEST_SIGNATURE && (hasClaims || isHeader(header));
  if (!isToken || isStandIn(signature)) return undefined;
  return (parts.length === 5 && !hasClaims ? parts : parts.slice(0, 3)).join('.');
}

function findJwt(text: string, at: number, cursor: number, sink: Sink): number {
  PARTS.lastIndex = at;
  const whole = PARTS.exec(text)?.[0];
  if (whole === undefined) return cursor;
  const token = tokenIn(whole);
  if (token !== undefined && !matchesAt(FOLLOWS_CURSOR_LABEL, text, at)) sink.add(at, at + token.length);
  return at + whole.length;
}

function findEncodedJwt(text: string, at: number, cursor: number, sink: Sink): number {
  ENCODED.lastIndex = at;
  const encoded = ENCODED.exec(text)?.[0];
  if (encoded === undefined) return cursor;
  if (tokenIn(Buffer.from(encoded, 'base64').toString('latin1'))) sink.add(at, at + encoded.length);
  return at + encoded.length;
}

export const JWT_DETECTORS: readonly Detector<string>[] = [
  { type: 'jwt', clue: /ey[AJ][a-z\d]/, find: findJwt },
  { type: 'jwt', clue: /ZXlK/, find: findEncodedJwt },
];
