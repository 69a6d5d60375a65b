import { contentHash } from '../../util/hash.ts';
import type { ResourceName } from '../../api/resource.ts';

const MAX_LENGTH = 63;
const HASH_LENGTH = 8;

/**
 * `<base>-<suffix>`, if that is a valid name for any kind of object, a Service included. Otherwise what can be
 * kept of `base`, and a hash of it. No suffix ends in another, so children of two resources never collide.
 */
export function childName(base: string, suffix: string): string {
  const plain = `${base}-${suffix}`;
  if (plain.length <= MAX_LENGTH && /^[a-z][-a-z0-9]*$/.test(plain)) return plain;

  const readable = base.replaceAll(/[^a-z0-9]+/g, '-').replace(/^(?![a-z])/, 'x');
  const room = MAX_LENGTH - suffix.length - HASH_LENGTH - 2;
  return `${readable.slice(0, room)}-${contentHash(base).slice(0, HASH_LENGTH)}-${suffix}`;
}

/** The name of a Plugin's or Tenant's child that lives beside the Gateway, among those of other namespaces. */
export function nameBesideGateway(member: ResourceName, gateway: ResourceName, suffix: string): string {
  const isInGatewayNamespace = member.namespace === gateway.namespace;
  return childName(isInGatewayNamespace ? member.name : `${member.namespace}/${member.name}`, suffix);
}

export const gatewayName = (gateway: ResourceName): string => childName(gateway.name, 'gateway');
export const workloadName = (plugin: ResourceName): string => childName(plugin.name, 'plugin');
