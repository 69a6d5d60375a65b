import ipaddr from 'ipaddr.js';

export type AddressClass = 'loopback' | 'linkLocal' | 'other';

// Cloud metadata services that sit outside the link-local ranges.
const METADATA_ADDRESSES = new Set(['fd00:ec2::254', '100.100.100.200']);

/** Classifies an IP address or a URL's host name, without resolving it. */
export function classifyHost(host: string): AddressClass {
  const bare = host.replace(/^\[(.*)\]$/, '$1').toLowerCase();
  if (/(^|\.)localhost\.?$/.test(bare)) return 'loopback';
  if (!ipaddr.isValid(bare)) return 'other';

  const address = ipaddr.process(bare);
  const range = address.range();
  if (range === 'linkLocal' || METADATA_ADDRESSES.has(address.toString())) return 'linkLocal';
  // Connecting to 0.0.0.0 or :: reaches this host.
  return range === 'loopback' || range === 'unspecified' ? 'loopback' : 'other';
}
