import { z } from 'zod';
import { secretKeyRef, type SecretKeyRef } from '../api/fields/common.ts';
import { isJsonObject } from '../util/json.ts';
import type { FieldPath } from '../util/problems.ts';
import { isFreeForm, type Resource } from '../api/resource.ts';
import { MAX_DEPTH } from './nesting.ts';

export interface SecretUse {
  path: FieldPath;
  ref: SecretKeyRef;
}

/** Every valid reference under the field name `marker` in a spec, or in a part of one. */
export function referencesIn<Ref>(
  value: unknown,
  marker: string,
  schema: z.ZodType<Ref>,
  path: FieldPath = [],
): { path: FieldPath; ref: Ref }[] {
  if (path.length > MAX_DEPTH) return [];
  if (Array.isArray(value))
    return value.flatMap((item, index) => referencesIn(item, marker, schema, [...path, index]));
  if (!isJsonObject(value)) return [];

  return Object.entries(value).flatMap(([key, item]) => {
    if (isFreeForm(key)) return [];
    const ref = key === marker ? schema.safeParse(item).data : undefined;
    return ref ? [{ path: [...path, key], ref }] : referencesIn(item, marker, schema, [...path, key]);
  });
}

/** The spec need not be valid. */
export function secretUses(value: unknown, path: FieldPath = []): SecretUse[] {
  return referencesIn(value, 'secretKeyRef', secretKeyRef, path);
}

const pullSecrets = z.array(z.object({ name: z.string() })).catch([]);

/** The image pull secrets of a Gateway's or a Plugin's spec, which need not be valid. */
export function pullSecretNames(spec: unknown): string[] {
  const pod = isJsonObject(spec) ? (spec.workload ?? spec) : undefined;
  return isJsonObject(pod) && pod.imagePullSecrets
    ? pullSecrets.parse(pod.imagePullSecrets).map(({ name }) => name)
    : [];
}

const ingressSecret = z
  .object({ expose: z.object({ ingress: z.object({ tlsSecretName: z.string() }) }) })
  .transform(({ expose }) => [expose.ingress.tlsSecretName]);

/** The Secrets that Gateways use, as `namespace/name`. Plugins and Tenants may not read them. */
export function secretsOfGateways(gateways: readonly Pick<Resource, 'namespace' | 'spec'>[]): Set<string> {
  const used = gateways.flatMap(({ namespace, spec }) => {
    const names = [
      ...secretUses(spec).map(({ ref }) => ref.name),
      ...pullSecretNames(spec),
      ...(ingressSecret.safeParse(spec).data ?? []),
    ];
    return names.map((name) => `${namespace}/${name}`);
  });
  return new Set(used);
}
