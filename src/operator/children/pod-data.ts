import type { V1EnvVar } from '@kubernetes/client-node';
import { z } from 'zod';
import { exactValueKey, secretValueKey } from '../../api/config.ts';
import type { PodFields } from '../../api/fields/pod.ts';
import { CONFIG_MAP, SECRET, type KubeObject } from '../../kube/objects.ts';
import { keyedHash } from '../../util/hash.ts';
import { child, namedChild, secretBody, type Child, type Parent } from './meta.ts';
import { childName } from './names.ts';

// A pod reads its config and variables whenever a container starts. They are in immutable objects that are named
// for their content, so a pod that restarts during a rollout still gets the version that it was made for.

const HASH_LENGTH = 12;
const POD_DATA_NAME = new RegExp(`-(config|env)-[0-9a-f]{${HASH_LENGTH}}$`);

/** The Secret values that a resource was compiled with, and the key under which to hash them. */
export interface SecretValues {
  values: Readonly<Record<string, string>>;
  hashKey: string;
}

interface PodData {
  suffix: `${string}-${'config' | 'env'}`;
  data: Record<string, string>;
  isSecret: boolean;
}

export function immutableData(parent: Parent, { suffix, data, isSecret }: PodData, hashKey: string): Child {
  const name = childName(parent.name, `${suffix}-${keyedHash(hashKey, data).slice(0, HASH_LENGTH)}`);
  return isSecret
    ? child(SECRET, name, { parent }, { ...secretBody(data), immutable: true })
    : child(CONFIG_MAP, name, { parent }, { data, immutable: true });
}

export function isPodData({ metadata }: KubeObject): boolean {
  return POD_DATA_NAME.test(metadata.name);
}

/** The resource's `env`, and the Secret to which its secret values are copied, if it has any. */
export function userEnv(
  parent: Parent,
  { env = [] }: PodFields,
  { values, hashKey }: SecretValues,
): { env: V1EnvVar[]; objects: Child[] } {
  const data: Record<string, string> = {};
  for (const { name, valueFrom } of env) {
    const ref = valueFrom?.secretKeyRef;
    if (ref !== undefined) data[name] = values[exactValueKey(ref)] ?? values[secretValueKey(ref)] ?? '';
  }
  const suffix = parent.kind === 'Gateway' ? 'gateway-env' : 'plugin-env';
  const copy = immutableData(parent, { suffix, data, isSecret: true }, hashKey);

  const variables = env.map(({ name, value }): V1EnvVar => {
    // Kubernetes expands `$(NAME)` in a value, and a user's text should stay as it is.
    if (value !== undefined) return { name, value: value.split('$').join('$$') };
    return { name, valueFrom: { secretKeyRef: { name: copy.manifest.metadata.name, key: name } } };
  });
  return { env: variables, objects: Object.keys(data).length > 0 ? [copy] : [] };
}

const named = z.object({ name: z.string() }).optional();
const variable = z.object({
  valueFrom: z.object({ secretKeyRef: named, configMapKeyRef: named }).optional(),
});
const podReferences = z
  .object({
    containers: z.array(z.object({ env: z.array(variable).default([]) })).default([]),
    volumes: z
      .array(z.object({ configMap: named, secret: z.object({ secretName: z.string() }).optional() }))
      .default([]),
  })
  .prefault({});

/** The ConfigMaps and Secrets that a pod with this spec needs in order to start. */
export function dataUsedBy(namespace: string, podSpec: unknown): Child[] {
  const { containers, volumes } = podReferences.parse(podSpec);
  const sources = containers.flatMap(({ env }) => env.map(({ valueFrom }) => valueFrom));
  const references = [
    ...sources.map((source) => ({ type: SECRET, name: source?.secretKeyRef?.name })),
    ...sources.map((source) => ({ type: CONFIG_MAP, name: source?.configMapKeyRef?.name })),
    ...volumes.map(({ secret }) => ({ type: SECRET, name: secret?.secretName })),
    ...volumes.map(({ configMap }) => ({ type: CONFIG_MAP, name: configMap?.name })),
  ];
  return references.flatMap(({ type, name }) =>
    name === undefined ? [] : namedChild(type, namespace, name),
  );
}
