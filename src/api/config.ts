import { z } from 'zod';
import { compareText } from '../util/words.ts';
import { apiKey, type FromSecret, type SecretKeyRef } from './fields/common.ts';
import { databaseUse } from './fields/database.ts';
import { external } from './fields/external.ts';
import { placement } from './fields/hooks.ts';
import { moduleManifest } from './fields/module.ts';
import { dataPlaneFields } from './gateway.ts';
import { pluginConfig } from './plugin.ts';

/** Raise this when an older gateway would misread the config. Even then, keep the fields of config-access.ts. */
export const CONFIG_FORMAT_VERSION = 1;

const hashedApiKey = apiKey.omit({ secretKeyRef: true }).extend({
  /** The SHA-256 of the key, in hex. */
  sha256: z.string(),
});
export type HashedApiKey = z.infer<typeof hashedApiKey>;

/** What may only be stored in a Secret. */
const secretPart = z.strictObject({
  /** The value of each `fromSecret` field of the entry, by `secretValueKey`. */
  values: z.record(z.string(), z.string()),
  apiKeys: z.array(hashedApiKey),
});
export type SecretPart = z.infer<typeof secretPart>;

export function secretValueKey(ref: SecretKeyRef): string {
  return `${ref.name}/${ref.key}`;
}

/** Beside that key, the value with its final line break, if it has one and a pod's variable is set from it. */
export function exactValueKey(ref: SecretKeyRef): string {
  return `${secretValueKey(ref)}/exact`;
}

export function secretValue(secret: SecretPart, { secretKeyRef }: FromSecret): string {
  const key = secretValueKey(secretKeyRef);
  const value = secret.values[key];
  if (value === undefined) throw new Error(`The config holds no value for the Secret key ${key}.`);
  return value;
}

/** What a plugin's `configFrom` adds to its config. A value is undefined if its Secret could not be read. */
export function configFromSecrets(
  configFrom: readonly { key: string; secretKeyRef: SecretKeyRef }[] = [],
  values: Readonly<Record<string, string>>,
): Map<string, string | undefined> {
  return new Map(configFrom.map(({ key, secretKeyRef }) => [key, values[secretValueKey(secretKeyRef)]]));
}

const entryFields = {
  /** The resource, as `Kind/namespace/name`. */
  id: z.string(),
  generation: z.int(),
  /** A keyed hash of the whole entry. A replica reports the versions that it enforces. */
  version: z.string(),
  secret: secretPart,
};

const gatewayEntry = z.strictObject({
  ...entryFields,
  name: z.string(),
  spec: z.strictObject(dataPlaneFields),
  /** The address is among the secret values, under `ADDRESS_KEY`. */
  database: databaseUse.optional(),
  /** Laid over the WELL_KNOWN_* variables; the files are in the config's `wellKnownFiles`. */
  wellKnown: z.strictObject({ enabled: z.boolean().optional(), cacheMaxAge: z.int().optional() }),
  /** The packed bundle of each step in `spec.modules.middleware`, in that order. */
  middlewareCode: z.array(z.string()).optional(),
});
export type GatewayEntry = z.infer<typeof gatewayEntry>;

const configFields = {
  /** As written, without defaults. Lay `configFrom` over it before parsing it. */
  config: pluginConfig,
  configFrom: z.array(z.strictObject({ key: z.string(), secretKeyRef: apiKey.shape.secretKeyRef })),
};

const pluginRuntime = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('builtin'), builtin: z.string(), ...configFields }),
  z.strictObject({
    type: z.literal('module'),
    manifest: moduleManifest,
    /** A packed bundle. */
    code: z.string(),
    ...configFields,
  }),
  z.strictObject({
    type: z.literal('external'),
    /** `pluginName` is always set. */
    external,
    /** A workload on a cluster: connect with `installation.clientIdentity`, and trust its CA alone. */
    presentsGatewayIdentity: z.boolean(),
  }),
  /** A guardrail that was in force and can no longer be built. It stays in the chain, and onError decides. */
  z.strictObject({ type: z.literal('unavailable'), reason: z.string(), isModule: z.boolean().optional() }),
]);
export type PluginRuntime = z.infer<typeof pluginRuntime>;

const pluginEntry = z.strictObject({
  ...entryFields,
  /** The name in the chain: bare in the Gateway's namespace, else `namespace/name`. */
  name: z.string(),
  /** The one tenant that it serves, outside the baseline. */
  tenant: z.string().optional(),
  chainOnly: z.boolean(),
  /** Set if its verdicts are only noted. `replaces` is a name in the chain. */
  shadow: z.strictObject({ replaces: z.string().optional() }).optional(),
  /** False for a Plugin from another namespace. */
  mayReachLoopback: z.boolean(),
  /** Only what the resource wrote, with legacy modes translated. */
  placement,
  runtime: pluginRuntime,
});
export type PluginEntry = z.infer<typeof pluginEntry>;

export function isModule({ runtime }: PluginEntry): boolean {
  return runtime.type === 'module' || (runtime.type === 'unavailable' && runtime.isModule === true);
}

const overrideEntry = z.strictObject({
  plugin: z.string(),
  /** Each field that is set replaces the plugin's. */
  placement,
  /** If set, it is the whole config of the built-in or module for this tenant, in place of `runtime.config`. */
  config: pluginConfig.optional(),
});
export type OverrideEntry = z.infer<typeof overrideEntry>;

const tenantEntry = z.strictObject({
  ...entryFields,
  /** The tenant's id. */
  name: z.string(),
  /** Only on a cluster. */
  uid: z.string().optional(),
  suspended: z.boolean(),
  overrides: z.array(overrideEntry),
  /** The password is among the secret values, under `PASSWORD_KEY`. */
  database: z
    .strictObject({
      login: z.string(),
      /** Only if it is not named as the login is. */
      schema: z.string().optional(),
      /** A hash of its SQL files, so that a change to them is a new version. */
      scripts: z.string().optional(),
    })
    .optional(),
});
export type TenantEntry = z.infer<typeof tenantEntry>;

/** Identifies the owner of a tenant's cached values, jobs and files, so that a later Tenant of the same name does not inherit them. */
export function holderOf({ uid, id }: TenantEntry): string {
  return uid ?? id;
}

/** Secret material that belongs to the Gateway as a whole, and that no resource wrote. */
const installation = z.strictObject({
  /** Random, the same on every replica, and stable. Derive a key from it for each use. */
  key: z.string(),
  /** The gateway's client certificate, once cert-manager has issued it. */
  clientIdentity: z.strictObject({ cert: z.string(), key: z.string(), ca: z.string() }).optional(),
});
export type Installation = z.infer<typeof installation>;

export const gatewayConfig = z.strictObject({
  formatVersion: z.literal(CONFIG_FORMAT_VERSION),
  /** A hash of everything else, the secret parts included. */
  revision: z.string(),
  installation,
  gateway: gatewayEntry,
  wellKnownFiles: z.record(z.string(), z.string()),
  /** The chain, sorted by name. */
  plugins: z.array(pluginEntry),
  /** New workloads: replicas connect and report whether they answer, but send them no call yet. */
  standby: z.array(pluginEntry),
  tenants: z.array(tenantEntry),
});
export type GatewayConfig = z.infer<typeof gatewayConfig>;

/** The order of the config's lists. It does not depend on a locale. */
export function byName(a: { name: string }, b: { name: string }): number {
  return compareText(a.name, b.name);
}
