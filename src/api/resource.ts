import { z } from 'zod';

export const GROUP = 'hookgate.dev';
export const VERSION = 'v1alpha1';
export const API_VERSION = `${GROUP}/${VERSION}`;

export const PAUSE_ANNOTATION = `${GROUP}/paused`;
/** Set to the Gateway's uid, it says that no more of its Plugins and Tenants are going to be restored. */
export const RESTORED_ANNOTATION = `${GROUP}/restored`;

export const kind = z.enum(['Gateway', 'Plugin', 'Tenant']);
export type Kind = z.infer<typeof kind>;

export function pluralOf(kind: Kind): string {
  return `${kind.toLowerCase()}s`;
}

export interface ResourceName {
  kind: Kind;
  namespace: string;
  name: string;
}

/** One of our resources, from a cluster or a file. Its spec has not been checked. */
export interface Resource extends ResourceName {
  /** Only on a cluster. With the generation, it stands for the spec. */
  uid?: string | undefined;
  generation: number;
  spec: unknown;
  /** On a laptop: the files in each `folder` that the spec names, or why they cannot be read. */
  folders?: ReadonlyMap<string, Readonly<Record<string, string>> | string>;
  /** Edits wait, and its children are left alone. */
  paused?: boolean;
  /** Its last good version has been restored from a backup, and the resource itself has not yet. */
  isAwaited?: boolean;
}

export function resourceId({ kind, namespace, name }: Record<keyof ResourceName, string>): string {
  return `${kind}/${namespace}/${name}`;
}

const namesAGateway = z.object({
  gatewayRef: z.object({ name: z.string(), namespace: z.string().optional() }),
});

/** The Gateway that a Plugin or Tenant names, even if the rest of its spec is wrong. */
export function gatewayOf(resource: Resource): ResourceName | undefined {
  const ref = namesAGateway.safeParse(resource.spec).data?.gatewayRef;
  return ref && { kind: 'Gateway', namespace: ref.namespace ?? resource.namespace, name: ref.name };
}

/** Whether a field of a spec holds the user's own JSON, in which no key means anything to us. */
export function isFreeForm(fieldName: string): boolean {
  return fieldName === 'config' || fieldName === 'payload' || fieldName.endsWith('Schema');
}
