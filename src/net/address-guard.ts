import type { LookupAddress } from 'node:dns';
import { lookup } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { classifyHost } from '../util/address.ts';

export type Resolver = (hostname: string) => Promise<LookupAddress[]>;

export interface AddressPolicy {
  /** Default: true. Link-local addresses are always refused. */
  allowLoopback?: boolean;
  /** Default: the system's. */
  resolver?: Resolver;
}

export class AddressRefusedError extends Error {
  readonly code = 'ADDRESS_REFUSED';
}

const systemResolver: Resolver = (hostname) => lookup(hostname, { all: true });

/** Why `host` may not be reached, judged without resolving it. Node never looks up a literal address. */
export function refusalOf(host: string, policy: AddressPolicy): AddressRefusedError | undefined {
  const kind = classifyHost(host);
  if (kind === 'linkLocal') {
    return new AddressRefusedError(`${host} is a link-local or cloud metadata address, which is refused.`);
  }
  if (kind === 'loopback' && policy.allowLoopback === false) {
    return new AddressRefusedError(`${host} is a loopback address, which this resource may not reach.`);
  }
  return undefined;
}

/** The addresses of `host`, if all of them may be reached. Connect to these: a second look-up may differ. */
export async function resolveAllowed(host: string, policy: AddressPolicy = {}): Promise<LookupAddress[]> {
  const bare = host.replace(/^\[(.*)\]$/, '$1');
  const refusedName = refusalOf(bare, policy);
  if (refusedName) throw refusedName;

  const family = isIP(bare);
  if (family !== 0) return [{ address: bare, family }];

  const addresses = await (policy.resolver ?? systemResolver)(bare);
  const refused = addresses.map(({ address }) => refusalOf(address, policy)).find(Boolean);
  if (refused) throw new AddressRefusedError(`${bare} cannot be reached: ${refused.message}`);
  return addresses;
}

/** A `lookup` for `net.connect` and its kin. Check the host with `refusalOf` too, in case it is a literal. */
export function guardedLookup(policy: AddressPolicy = {}): LookupFunction {
  return (hostname, options, callback) => {
    const answer = (addresses: LookupAddress[]): void => {
      const [first] = addresses;
      if (!first) callback(new Error(`${hostname} has no address.`), []);
      else if (options.all) callback(null, addresses);
      else callback(null, first.address, first.family);
    };
    resolveAllowed(hostname, policy).then(answer, (error: Error) => callback(error, []));
  };
}
