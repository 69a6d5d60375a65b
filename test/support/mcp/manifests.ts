import { yamlOf } from '../objects.ts';

const API_VERSION = 'hookgate.dev/v1alpha1';

export function plugin(name: string, spec: object) {
  return {
    apiVersion: API_VERSION,
    kind: 'Plugin',
    metadata: { name },
    spec: { gatewayRef: { name: 'main' }, ...spec },
  };
}

export function secret(name: string, stringData: Record<string, string>) {
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name }, stringData };
}

export function fromSecret(name: string, key: string) {
  return { secretKeyRef: { name, key } };
}

/** Masks personal data and blocks secrets, each on all of its hooks. */
export const GUARDRAILS = [
  plugin('secrets', { builtin: 'secrets_detection', priority: 10 }),
  plugin('pii', { builtin: 'pii_filter', config: { detect_email: true, default_mask_strategy: 'redact' } }),
];

/** A Gateway that is open unless `spec` says otherwise, and the resources beside it. */
export function manifests(spec: object, ...others: object[]) {
  const gateway = {
    apiVersion: API_VERSION,
    kind: 'Gateway',
    metadata: { name: 'main' },
    spec: { auth: { anonymous: true }, ...spec },
  };
  return yamlOf(gateway, ...others);
}
