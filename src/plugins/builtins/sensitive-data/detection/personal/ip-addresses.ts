import { isIPv6 } from 'node:net';
import { wordSet } from '../../../../../util/words.ts';
import type { Sink } from '../../../shared/detectors.ts';
import { endOfMatch, matchesAt } from '../../../shared/sticky.ts';
import { anyOf, startsWord } from '../boundaries.ts';
import { fillerCount, wordsBefore } from './nearby-words.ts';

const OCTET = String.raw`(?:25[0-5]|2[0-4]\d|1\d\d|[1-9]?\d)`;
const QUAD = String.raw`${OCTET}(?:\.${OCTET}){3}`;
/** A suffix makes it a version, a file's name or part of a longer row. A range of addresses is none of these. */
const IPV4 = new RegExp(String.raw`${QUAD}(?![\w+~]|\.\w|-(?!${QUAD})\w)`, 'y');
const IPV6 = /2[\da-f]{3}(?::[\da-f]{0,4}){1,6}:[\da-f]{1,4}(?![\w]|[.:][\da-f])/iy;

/** IANA's special-purpose blocks, multicast, and the reserved block that holds the netmasks. */
const SPECIAL_IPV4 = anyOf('y', [
  /(?:0|10|127|22[4-9]|2[3-5]\d)\./,
  /100\.(?:6[4-9]|[7-9]\d|1[01]\d|12[0-7])\./,
  /169\.254\.|172\.(?:1[6-9]|2\d|3[01])\./,
  /192\.(?:168|0\.[02]|88\.99)\./,
  /198\.(?:1[89]|51\.100)\.|203\.0\.113\./,
]);
/** For protocols and documentation, and the public resolvers of Google, Cloudflare, Quad9 and OpenDNS. */
const SPECIAL_IPV6 = /^(?:2001:(?:0?db8|0{0,3}2|0{0,2}[12]0|4860:4860)?|2606:4700:4700|2620:(?:fe|119)):/i;
/** Public resolvers, and the address that examples use. */
const WELL_KNOWN = wordSet(`
  1.2.3.4 8.8.8.8 8.8.4.4 1.1.1.1 1.0.0.1 1.1.1.2 1.0.0.2 1.1.1.3 1.0.0.3 9.9.9.9 9.9.9.10 9.9.9.11 149.112.112.112
  208.67.222.222 208.67.220.220 4.2.2.1 4.2.2.2 94.140.14.14 94.140.15.15 77.88.8.8 114.114.114.114 223.5.5.5
  168.63.129.16`);

/** What stands right before a version: `pkg-`, `Chrome/`, `>=`, `^`, or more of its own parts. */
const VERSION_PREFIX = /(?<=[\w)]\.|[a-z][-/]|[_^~§]|[<>=~!]= ?|§ )/iy;
const VERSION_WORDS = wordSet(`
  version versions ver v release released build rev revision firmware upgrade upgraded update updated bump
  section sections sec chapter clause paragraph table figure appendix rfc oid`);
const NETWORK_WORDS = wordSet(`
  ip ips ipv addr address addresses host rhost hostname server client remote peer gateway proxy nameserver dns inet
  ping ssh curl http https tcp udp src dst forwarded connect connected connecting connection blocked`);
/** A port, or the rest of a line in an access log. */
const NETWORK_SUFFIX = /:\d{2,5}\b| port \d| - \S{1,64} \[/y;
/** An SVG path leaves out a decimal's first 0 and the space before it, so its numbers run together. */
const PATH_DATA = /[ \d-]-\.\d| \.\d|\d[achlmqsv]-?\d*\.\d| \d+\.\d+-\d+\.\d+[ -]/i;
const PATH_REACH = 40;
/** Versions, section numbers and object ids are mostly made of parts up to this. */
const SMALL_PART = 30;

export function findIpv4(text: string, at: number, cursor: number, sink: Sink): number {
  const end = endOfMatch(IPV4, text, at);
  if (end === undefined || !startsWord(text, at)) return cursor;
  const address = text.slice(at, end);
  // An address that ends in 0 is a network's.
  if (matchesAt(SPECIAL_IPV4, text, at) || WELL_KNOWN.has(address) || address.endsWith('.0')) return end;
  if (isMeantAsAddress(text, at, end)) sink.add(at, end);
  return end;
}

export function findIpv6(text: string, at: number, cursor: number, sink: Sink): number {
  const end = endOfMatch(IPV6, text, at);
  if (end === undefined || !startsWord(text, at) || matchesAt(/(?<=\b[\da-f]{1,4}:|::)/iy, text, at))
    return cursor;
  const address = text.slice(at, end);
  // With fewer than three groups it is a slice, such as `2000::2`.
  if (isIPv6(address) && !/^\w+::\w+$/.test(address) && !SPECIAL_IPV6.test(address)) sink.add(at, end);
  return end;
}

function isMeantAsAddress(text: string, start: number, end: number): boolean {
  const parts = text.slice(start, end).split('.').map(Number);
  const smallParts = parts.filter((part) => part <= SMALL_PART).length;
  const words = wordsBefore(text, start);
  const label = words[fillerCount(words)] ?? '';
  if (VERSION_WORDS.has(label) || matchesAt(/(?<=\d\.)/y, text, start)) return false;
  if (NETWORK_WORDS.has(label) || matchesAt(NETWORK_SUFFIX, text, end)) return true;
  if (smallParts >= 2 && matchesAt(VERSION_PREFIX, text, start)) return false;
  if (PATH_DATA.test(text.slice(Math.max(0, start - PATH_REACH), end + PATH_REACH))) return false;
  const [major = 0, minor = 0] = parts;
  const isLikeVersion = (major < 10 && minor < 40) || (major < 50 && smallParts >= 3);
  return !isLikeVersion || (label === 'from' && words.some((word) => NETWORK_WORDS.has(word)));
}
