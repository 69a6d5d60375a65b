import { domainToASCII } from 'node:url';
import ipaddr from 'ipaddr.js';
import { z } from 'zod';

const NAME = /^[\w-]+(?:\.[\w-]+)*$/;

/** One spelling for each host: lower-case punycode with no final dot, or an address in its usual form. */
export function canonicalHost(host: string): string {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (ipaddr.IPv6.isValid(bare)) return ipaddr.process(bare.replace(/%.*/, '')).toString();

  const name = domainToASCII(bare) || bare.toLowerCase();
  let end = name.length;
  while (name[end - 1] === '.') end--;
  return name.slice(0, end);
}

function canonicalEntry(entry: string): string {
  return canonicalHost(entry.trim().replace(/^([^:]*|\[.*\]):\d+$/, '$1'));
}

function isHost(entry: string): boolean {
  const host = canonicalEntry(entry);
  return !/[/\\?#@]/.test(entry) && (NAME.test(host) || ipaddr.IPv6.isValid(host));
}

export const domainList = z
  .array(
    z
      .string()
      .max(253, { abort: true })
      .refine(isHost, 'Write a domain or an address alone, such as example.com. It covers its subdomains.'),
  )
  .max(100_000);

/** Returns a test of whether a canonical host is one of `entries`, or a subdomain of one. */
export function domainMatcher(entries: readonly string[]): (host: string) => boolean {
  const domains = new Set(entries.map(canonicalEntry));
  const longest = domains.values().reduce((most, domain) => Math.max(most, domain.length), 0);
  return (host) => {
    let dot = host.indexOf('.', host.length - longest - 1);
    for (; dot !== -1; dot = host.indexOf('.', dot + 1)) {
      if (domains.has(host.slice(dot + 1))) return true;
    }
    return domains.has(host);
  };
}
