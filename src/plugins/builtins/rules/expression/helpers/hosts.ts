import ipaddr from 'ipaddr.js';
import { MAX_HOST_LENGTH } from '../../../../../util/uri.ts';
import { canonicalHost } from '../../../shared/domains.ts';
import { EvaluationFailure } from '../errors.ts';

/** URL parsers agree on the host only if the text up to the path has this form. */
const PLAIN_START = /^[a-z][a-z\d+.-]*:\/\/(?:[^/?#\\@\s]*@)?([^/?#\\@\s]+)(?:[/?#]|$)/i;
const HOST_AND_PORT = /^(\[[^\]]*\]|[^:]*)(?::\d*)?$/;
const HOST_NAME = /^[\w-]+(?:\.[\w-]+)*$/;
/** As most names are written. A last label with a digit could make it an address. */
const CANONICAL_NAME = /^(?:[a-z\d-]+\.)*[a-z]+$/;
/** `%` and `!` are left out of the local part, since some mail servers route by them. */
const MAILBOX = /^[^\s@,;:<>()[\]\\"%!]+@([^\s@,;:<>()[\]\\"]+)$/;
const WITH_DISPLAY_NAME = /^[^@,;:<>()\\\r\n]*<([^<>]*)>$/;

function checkedHost(written: string): string {
  if (written.length <= MAX_HOST_LENGTH && CANONICAL_NAME.test(written)) return written;
  const isPlain = written.length <= MAX_HOST_LENGTH && !/[/\\?#@%\s]/.test(written);
  const host = isPlain ? canonicalHost(written) : '';
  if (HOST_NAME.test(host) || ipaddr.IPv6.isValid(host)) return host;
  throw new EvaluationFailure('A value is not a host name or an IP address.');
}

export function hostOf(url: string): string {
  const host = HOST_AND_PORT.exec(PLAIN_START.exec(url)?.[1] ?? '')?.[1];
  if (host) return checkedHost(host);
  throw new EvaluationFailure('A value is not a plain, whole URL, such as https://example.com/page.');
}

export function domainOf(address: string): string {
  const trimmed = address.trim();
  const domain = MAILBOX.exec(WITH_DISPLAY_NAME.exec(trimmed)?.[1] ?? trimmed)?.[1];
  if (domain !== undefined) return checkedHost(domain);
  throw new EvaluationFailure('A value is not one plain mail address.');
}

/** Whether a host, or the host of a URL, is the domain or lies below it. */
export function inDomain(hostOrUrl: string, domain: string): boolean {
  const host = hostOrUrl.includes('://') ? hostOf(hostOrUrl) : checkedHost(hostOrUrl);
  return `.${host}`.endsWith(`.${checkedHost(domain)}`);
}

export function isAddress(host: string): boolean {
  return ipaddr.isValid(checkedHost(host));
}

export function inCidr(host: string, cidr: string): boolean {
  if (!ipaddr.isValidCIDR(cidr)) throw new EvaluationFailure('A value is not a range such as 10.0.0.0/8.');
  if (!isAddress(host)) throw new EvaluationFailure('A value is not an IP address.');
  const address = ipaddr.process(checkedHost(host));
  const [start, bits] = ipaddr.parseCIDR(cidr);
  // An IPv4 address has a second spelling, in which the range may be written too.
  const isMappedRange = start instanceof ipaddr.IPv6 && start.isIPv4MappedAddress();
  const spelt = isMappedRange && address instanceof ipaddr.IPv4 ? address.toIPv4MappedAddress() : address;
  return spelt.kind() === start.kind() && spelt.match(start, bits);
}
