import type { Detector, Sink } from '../../../../shared/detectors.ts';
import { Alphabet } from '../../../../shared/sieve/runs.ts';
import type { Span } from '../../../../shared/spans.ts';
import { matchesAt } from '../../../../shared/sticky.ts';
import { isStandIn } from '../stand-ins.ts';
import { isDigest, runStarts } from '../values.ts';
import { isMadeOfWords } from '../words.ts';
import { contentsOf, isSpreadEvenly, startsPrivateKey } from './contents.ts';
import { JWK_DETECTOR } from './jwk.ts';
import {
  BASE64_LINE,
  EMPTY_LINE,
  isSureLine,
  LINE_END,
  LINE_START,
  nextLine,
  readBody,
  type Body,
} from './lines.ts';

const PRIVATE_LABEL = /PRIVATE KEY|Static key|Private-MAC/;
/** These are tried at the label, and look behind for the rest. */
const HEADER =
  /(?<=-{4}[- ]BEGIN [\w ]{0,30})(?:PRIVATE KEY(?: BLOCK)?|Static key V1)[- ]-{4}|Private-Lines: \d{1,3}/y;
const LAST_LINE = new RegExp(
  `(?<=(?:^|[\\s:>→"'+-]|\\\\n)([A-Za-z\\d/][A-Za-z\\d+/]{1,62}={0,2})${LINE_END}${LINE_START}\\+?-{5}END [\\w ]{0,30})PRIVATE KEY`,
  'yd',
);
const ARMOR_FIELD = new RegExp(
  `${LINE_END}${LINE_START}\\+?(?:Proc-Type|DEK-Info|Version|Comment|Subject|Charset): [^\\r\\n\\\\]{0,200}|${EMPTY_LINE}`,
  'y',
);
const MOST_ARMOR_FIELDS = 8;
const SAME_LINE = new RegExp(BASE64_LINE, 'y');

function lineAt(text: string, start: number): Span | undefined {
  SAME_LINE.lastIndex = start;
  return SAME_LINE.test(text) ? { start, end: SAME_LINE.lastIndex } : undefined;
}

function addLines(text: string, lines: readonly Span[], sink: Sink): void {
  const [first] = lines;
  // A real key can hold any few letters, so only a body of one line is taken for a stand-in.
  if (first && lines.length === 1 && isStandIn(text.slice(first.start, first.end))) return;
  for (const { start, end } of lines) sink.add(start, end);
}

function findAtLabel(text: string, at: number, cursor: number, sink: Sink): number {
  HEADER.lastIndex = at;
  if (!HEADER.test(text)) {
    findLastLine(text, at, sink);
    return cursor;
  }
  let end = HEADER.lastIndex;
  for (let field = 0; field < MOST_ARMOR_FIELDS; field++) {
    ARMOR_FIELD.lastIndex = end;
    if (!ARMOR_FIELD.test(text)) break;
    end = ARMOR_FIELD.lastIndex;
  }
  const first = lineAt(text, end) ?? nextLine(text, end);
  const lines = first ? readBody(text, first).lines : [];
  addLines(text, lines, sink);
  return lines.at(-1)?.end ?? end;
}

/** `tail -2` shows only a line that is too short to be found as a run. */
function findLastLine(text: string, at: number, sink: Sink): void {
  LAST_LINE.lastIndex = at;
  const [start, end] = LAST_LINE.exec(text)?.indices?.[1] ?? [0, 0];
  const line = text.slice(start, end);
  const hasWholeBytes = line.length % 4 === 0 && line.length >= 8;
  const isBase64 = line.endsWith('=') || isSureLine(line) || (hasWholeBytes && !isMadeOfWords(line));
  if (isBase64 && !isStandIn(line)) sink.add(start, end);
}

/** The shortest whole key, of Ed25519, has 64 characters. */
const SHORTEST_RUN = 60;
const STARTS_LINE = new RegExp(`(?<=(?:^|[\\r\\n]|\\\\n)${LINE_START})(?<!["'\`]|[\\w"]: )`, 'y');
/** The end of a string does not count, since a cursor or an id may be a whole string of that width. */
const ENDS_LINE = /[ \t]{0,8}(?:[\r\n]|\\{1,16}[nr])/y;
const OTHER_HEADER = /(?:-BEGIN |- BEGIN |Public-Lines)(?![\w ]*PRIVATE)(?![^]*(?:-END |Private-Lines))/;
const HEADER_REACH = 300;
/** A 4096-bit key has a number's header at least this often. */
const MOST_RANDOM_LINES = 11;
/** A 16384-bit key is shorter. */
const MOST_LINES = 300;

function isWholeLine(text: string, { start, end }: Span): boolean {
  return matchesAt(ENDS_LINE, text, end) && matchesAt(STARTS_LINE, text, start);
}

/** Lines with no BEGIN or END are judged by their width and their bytes. Random ones may be a key's, and count. */
function isKeyFragment(text: string, lines: readonly Span[]): boolean {
  const [first] = lines;
  if (!first || lines.length > MOST_LINES) return false;
  const width = first.end - first.start;
  if (width !== 64 && width !== 70) return false;
  const full = lines.filter(({ start, end }) => end - start === width);
  const base64 = full.map(({ start, end }) => text.slice(start, end)).join('');
  if (!/[G-Z]/.test(base64) || !/[g-z]/.test(base64) || base64.includes('=')) return false;
  if (OTHER_HEADER.test(text.slice(Math.max(0, first.start - HEADER_REACH), first.start))) return false;
  if (full.length === 1 && !isWholeLine(text, first)) return false;
  // Of common tools only OpenSSH writes 70 a line. Every other line starts in the middle of a byte.
  if (width === 70) return [0, 2].every((skip) => isOpenSshData(Buffer.from(base64.slice(skip), 'base64')));

  const contents = contentsOf(base64);
  // A key's short last line would have an END after it.
  const mayBeKey = full.length === lines.length && lines.length <= MOST_RANDOM_LINES;
  return contents === 'private_key' || (contents === 'random' && mayBeKey);
}

function isOpenSshData(bytes: Buffer): boolean {
  return isSpreadEvenly(bytes) || bytes.includes('\0\0\0');
}

function isPrivate(text: string, { lines, footer }: Body): boolean {
  const [first] = lines;
  if (!first) return false;
  if (startsPrivateKey(text.slice(first.start, first.end))) return true;
  return footer === undefined ? isKeyFragment(text, lines) : PRIVATE_LABEL.test(footer);
}

function findAtRun(text: string, at: number, cursor: number, sink: Sink): number {
  if (isDigest(text, at)) return cursor;
  // The letter of an escaped line break or tab is no part of the line.
  const first = lineAt(text, text[at - 1] === '\\' && text[at] !== '/' ? at + 1 : at);
  if (!first) return cursor;
  const body = readBody(text, first);
  if (isPrivate(text, body)) addLines(text, body.lines, sink);
  return body.lines.at(-1)?.end ?? first.end;
}

export const PRIVATE_KEY_DETECTORS: readonly Detector<string>[] = [
  { type: 'private_key', clue: /PRIVATE KEY|Private-Line|Static key V/, find: findAtLabel },
  { type: 'private_key', clue: runStarts(new Alphabet(/[A-Za-z\d+/]/), SHORTEST_RUN), find: findAtRun },
  JWK_DETECTOR,
];
