import { yamlOf } from '../../support/objects.ts';

type Spec = Record<string, unknown>;

/** Every user's key is `key-of-<user>`. */
const USERS = ['ci', 'root', 'ann', 'bob', 'eve'];

export const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
export const as = (user: string) => bearer(`key-of-${user}`);

export function keyOf(user: string, more: Spec = {}) {
  return { user, secretKeyRef: { name: `${user}-key`, key: 'key' }, ...more };
}

function resource(kind: string, name: string, spec: Spec) {
  return { apiVersion: 'hookgate.dev/v1alpha1', kind, metadata: { name }, spec };
}

export function secret(name: string, value: string) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData: { key: value } };
}

export const tenant = (name: string, spec: Spec = {}) =>
  resource('Tenant', name, { gatewayRef: { name: 'main' }, ...spec });

export const plugin = (name: string, spec: Spec) =>
  resource('Plugin', name, { gatewayRef: { name: 'main' }, ...spec });

/** A Gateway, open unless `spec` has an `auth`, with the other resources and the Secrets of all keys. */
export function manifests(spec: Spec = {}, ...others: object[]) {
  const gateway = resource('Gateway', 'main', { auth: { anonymous: true }, ...spec });
  const keys = USERS.map((user) => secret(`${user}-key`, `key-of-${user}`));
  return yamlOf(gateway, ...others, ...keys);
}
