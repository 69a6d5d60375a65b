import { z } from 'zod';
import type { ResourceName } from '../../api/resource.ts';
import { parseStored } from '../../api/shards.ts';
import { SECRET } from '../../kube/objects.ts';
import type { Identity, Leaf } from '../rotation.ts';
import { child, secretBody, withoutOwner, type Child, type Parent } from './meta.ts';
import { childName } from './names.ts';

type SecretData = ReadonlyMap<string, string> | undefined;

export function installationKeyName(gateway: ResourceName): string {
  return childName(gateway.name, 'gateway-key');
}

export function installationKeySecret(gateway: Parent, key: string): Child {
  return child(SECRET, installationKeyName(gateway), withoutOwner(gateway), secretBody({ key }));
}

export function identityName({ kind, name }: ResourceName): string {
  return childName(name, kind === 'Gateway' ? 'gateway-tls' : 'plugin-tls');
}

/** The leaf that a Gateway or a workload presents now, and the CAs that it trusts. */
export function identitySecret(parent: Parent, { leaf, trusted }: Identity): Child {
  const data = {
    'tls.crt': leaf.cert,
    'tls.key': leaf.key,
    'ca.crt': trusted.join(''),
    'issuer.crt': leaf.ca,
    'trusted.json': JSON.stringify(trusted),
  };
  return child(SECRET, identityName(parent), { parent }, secretBody(data));
}

export function leafIn(data: SecretData, ca: string | undefined): Leaf | undefined {
  const cert = data?.get('tls.crt');
  const key = data?.get('tls.key');
  return cert && key && ca ? { cert, key, ca } : undefined;
}

export function identityIn(data: SecretData): Identity | undefined {
  const leaf = leafIn(data, data?.get('issuer.crt'));
  const trusted = parseStored(z.array(z.string()), data?.get('trusted.json'));
  return leaf && trusted && { leaf, trusted };
}
