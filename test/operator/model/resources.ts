// What the user writes, and what each pod should make of it. None of this asks the compiler.
import { hash } from 'node:crypto';
import type { GatewayConfig } from '../../../src/api/config.ts';
import { PAUSE_ANNOTATION } from '../../../src/api/resource.ts';
import { dataOf } from '../../../src/kube/data.ts';
import { secretBody } from '../../../src/operator/children/meta.ts';
import { aGateway, aPlugin, aTenant, fromSecret, keyOf } from '../../support/objects.ts';
import type { ApiServer, Json, Stored } from './api-server.ts';
import { isLeaving } from './controllers.ts';
import { MISSING_IMAGE, type Process } from './kubelet.ts';

export const PLUGINS = ['pii', 'guard', 'either'];
/** Each has a shard of its own, but for `delta`, which shares that of `either`. */
export const TENANTS = ['acme', 'beta', 'gamma', 'delta'];
export const NAMES = ['main', ...PLUGINS, ...TENANTS];
export const USERS = ['ann', 'bob'];
/** The values that a resource's Secret takes. They are few, so that earlier ones come back. */
export const SETTINGS = ['first', 'second', 'third'];

export function pluralFor(name: string) {
  if (name === 'main') return 'gateways';
  return PLUGINS.includes(name) ? 'plugins' : 'tenants';
}

/** Whatever is left out takes its plainest value. */
export interface Draft {
  /** Tells versions apart in the gateway's config. */
  mark?: number;
  /** Tells them apart in the pods. */
  podMark?: number;
  flaw?: 'invalid' | 'stuck';
  replicas?: number;
  users?: string[];
  suspended?: boolean;
  isWorkload?: boolean;
  hasConfigFrom?: boolean;
  hasEnvFrom?: boolean;
  hasNewerField?: boolean;
}

export function manifestOf(name: string, draft: Draft) {
  const { mark = 1, podMark = 1, flaw, replicas, users = USERS } = draft;
  const setting = fromSecret(`${name}-settings`, 'value');
  const misspelt = flaw === 'invalid' ? true : undefined;
  const apiKeys = users.map((user) => keyOf(user, `${name}-keys`));
  const env = [
    { name: 'MARK', value: String(podMark) },
    ...(draft.hasEnvFrom ? [{ name: 'SETTING', valueFrom: setting }] : []),
  ];
  if (TENANTS.includes(name)) return aTenant(name, { misspelt, apiKeys, suspended: draft.suspended });
  if (name === 'main') {
    return aGateway({
      misspelt,
      replicas,
      env,
      auth: { anonymous: true, apiKeys },
      limits: { maxBodyBytes: 1_000_000 + mark },
      nodeSelector: flaw === 'stuck' ? { pool: 'none' } : undefined,
      pipeline: draft.hasNewerField ? { blockAs: 'toolError' } : undefined,
    });
  }
  const image = flaw === 'stuck' ? MISSING_IMAGE : 'guard:1';
  return aPlugin(name, {
    misspelt,
    hooks: ['tool_pre_invoke'],
    priority: mark,
    config: { whitelist_patterns: [`word${podMark}`] },
    configFrom: draft.hasConfigFrom ? [{ key: 'redaction_text', ...setting }] : undefined,
    ...(draft.isWorkload ? { workload: { image, replicas, env } } : { builtin: 'pii_filter' }),
  });
}

export const isInvalid = (spec: Json) => spec.misspelt !== undefined;
export const isStuck = (spec: Json) =>
  spec.nodeSelector !== undefined || spec.workload?.image === MISSING_IMAGE;
export const isPaused = ({ metadata }: Stored) => metadata.annotations?.[PAUSE_ANNOTATION] === 'true';

export function resourceOf(api: ApiServer, name: string) {
  const object = api.get(pluralFor(name), name);
  return object && !isLeaving(object) ? object : undefined;
}

export function writeSecret(api: ApiServer, name: string, values: Record<string, string>) {
  api.apply('secrets', { kind: 'Secret', metadata: { name }, ...secretBody(values) }, 'kubectl');
}

export function secretValue(api: ApiServer, name: string, key: string) {
  const secret = api.get('secrets', name);
  return secret && dataOf(secret).get(key);
}

/** The hashes of the keys that a Gateway or a Tenant grants as it is written, valid or not. */
export function grantedKeys(api: ApiServer, name: string): string[] {
  const spec = resourceOf(api, name)?.spec;
  if (spec === undefined || spec.suspended) return [];
  return (spec.auth ?? spec).apiKeys.flatMap(({ secretKeyRef }: Json) => {
    const key = secretValue(api, secretKeyRef.name, secretKeyRef.key);
    return key === undefined ? [] : [hash('sha256', key)];
  });
}

export function acceptedKeys({ gateway, tenants }: GatewayConfig, name: string) {
  const entry = name === 'main' ? gateway : tenants.find((each) => each.name === name && !each.suspended);
  return entry?.secret.apiKeys.map(({ sha256 }) => sha256) ?? [];
}

/** One version of a resource: a spec, and the value in its Secret. */
export interface Version {
  spec: Json;
  setting: string | undefined;
}

const configOf = ({ spec, setting }: Version) => ({
  ...spec.config,
  ...(spec.configFrom && { redaction_text: setting }),
});

/** What a replica's config should say of a Gateway or a Plugin. */
export function wantedEntry(version: Version) {
  const { limits, pipeline, priority, builtin } = version.spec;
  if (limits) return { limits, pipeline };
  return builtin ? { priority, type: 'builtin', config: configOf(version) } : { priority, type: 'external' };
}

export function loadedEntry({ gateway, plugins }: GatewayConfig, name: string) {
  if (name === 'main') return { limits: gateway.spec.limits, pipeline: gateway.spec.pipeline };
  const entry = plugins.find((each) => each.name === name);
  if (entry === undefined) return undefined;
  const { runtime, placement, secret } = entry;
  const placed = { priority: placement.priority, type: runtime.type };
  if (runtime.type !== 'builtin') return placed;
  const fromSecrets = runtime.configFrom.map(({ key }) => [key, secret.values[`${name}-settings/value`]]);
  return { ...placed, config: { ...runtime.config, ...Object.fromEntries(fromSecrets) } };
}

/** What a pod of the Gateway or of a workload should have been started with. */
export function wantedProcess(version: Version) {
  const { spec, setting } = version;
  const [mark, fromSetting] = (spec.workload ?? spec).env ?? [];
  const config = spec.workload && configOf(version);
  return { mark: mark?.value, setting: fromSetting && setting, config };
}

export function startedProcess({ env }: Process) {
  const config = env.HOOKGATE_PLUGIN_CONFIG;
  return { mark: env.MARK, setting: env.SETTING, config: config && JSON.parse(config) };
}
