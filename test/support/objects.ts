// Manifests as objects, for tests that vary them.
import { stringify } from 'yaml';

function resource(kind: string, name: string, spec: object) {
  const [namespace, bare] = name.includes('/') ? name.split('/') : [undefined, name];
  return { apiVersion: 'hookgate.dev/v1alpha1', kind, metadata: { name: bare, namespace }, spec };
}

/** One from another namespace, named as `namespace/name`, refers to the Gateway in `default`. */
function member(kind: string, name: string, spec: object) {
  const gatewayRef = { name: 'main', namespace: name.includes('/') ? 'default' : undefined };
  return resource(kind, name, { gatewayRef, ...spec });
}

export const aGateway = (spec: object = {}, name = 'main') =>
  resource('Gateway', name, { auth: { anonymous: true }, ...spec });
export const aPlugin = (name: string, spec: object) => member('Plugin', name, spec);
export const aTenant = (name: string, spec: object = {}) => member('Tenant', name, spec);

export function aSecret(name: string, stringData: Record<string, string>) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: resource('Secret', name, {}).metadata, stringData };
}

export const fromSecret = (name: string, key: string) => ({ secretKeyRef: { name, key } });

/** The key of `user`, kept under that name in a Secret. */
export const keyOf = (user: string, secret = 'keys') => ({ user, ...fromSecret(secret, user) });

/** Quoted where kubectl, and so Hookgate, would take `no` or the key `n` for a boolean. */
export function yamlOf(...objects: object[]) {
  return objects
    .map((object) => stringify(object, { aliasDuplicateObjects: false, compat: 'yaml-1.1' }))
    .join('---\n');
}
