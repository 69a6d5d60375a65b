import { z } from 'zod';
import { describeHeld, type ReplicaStatus } from '../../api/replica-status.ts';
import type { GatewayStatus, PluginStatus, StatusCondition } from '../../api/status.ts';
import { formatNotice } from '../../compile/manifest-set.ts';
import type { Notice, ResourceManifest } from '../../manifests/objects.ts';
import { chainName } from '../../compile/plugin.ts';
import type { Listed } from '../access.ts';

/** What `hookgate run` last read, and what came of it. */
export interface Served {
  gateway: ResourceManifest;
  /** Its Plugins and Tenants, and those that name no Gateway of these files. */
  members: readonly ResourceManifest[];
  notices: readonly Notice[];
}

export const THIS_REPLICA = 'this process';

type NotReady = Pick<StatusCondition, 'reason' | 'message'> & { isStalled: boolean };

const pluginSpec = z.looseObject({ builtin: z.string().optional() });

function conditionsFor(notReady: NotReady | undefined): StatusCondition[] {
  const { reason = 'Enforced', message = '' } = notReady ?? {};
  const common = { reason, message, observedGeneration: 1, lastTransitionTime: '' };
  const ready: StatusCondition = { ...common, type: 'Ready', status: notReady ? 'False' : 'True' };
  return notReady?.isStalled ? [ready, { ...common, type: 'Stalled', status: 'True' }] : [ready];
}

function listed(
  manifest: ResourceManifest,
  notices: readonly Notice[],
  fields: GatewayStatus | PluginStatus,
  waiting?: NotReady,
): Listed {
  const worded = (severity: Notice['severity']): string[] =>
    notices
      .filter((notice) => notice.severity === severity)
      .map((notice) => formatNotice({ ...notice, subject: undefined }).replace(`: ${severity}`, ''));
  const errors = worded('error');
  const notReady =
    errors.length > 0 ? { reason: 'InvalidSpec', message: errors.join('\n'), isStalled: true } : waiting;
  const { namespace, name, spec } = manifest;
  const warnings = [...worded('warning'), ...(fields.warnings ?? [])];
  return {
    metadata: { namespace, name },
    spec,
    status: { ...fields, warnings, conditions: conditionsFor(notReady) },
  };
}

function noticesBySubject({ notices }: Served): (manifest: ResourceManifest) => Notice[] {
  const groups = Map.groupBy(notices, ({ subject, file }) => `${subject} ${file}`);
  return ({ kind, name, file }) => groups.get(`${kind} ${name} ${file}`) ?? [];
}

export function listedGateway(served: Served, status: ReplicaStatus, url: string): Listed {
  const { revision, warnings, missingRequiredPlugins: missing } = status;
  const message = `No call is served until these required Plugins are in the chain: ${missing.join(', ')}.`;
  const waiting =
    missing.length > 0 ? { reason: 'RequiredPluginMissing', message, isStalled: false } : undefined;
  // A file that cannot be read belongs to no resource, so its error is shown on the Gateway.
  const ofFiles = served.notices.filter(({ subject }) => subject === undefined);
  const upstreams = status.upstreams.map(({ name, state, tools, message, unpinned = [], held = [] }) => {
    const notes = [
      unpinned.length > 0 && `Held back until pinned: ${unpinned.join(', ')}.`,
      held.length > 0 && `Held back on tool_definition: ${held.map(describeHeld).join('; ')}.`,
    ];
    return { name, state, tools, message: message ?? (notes.filter(Boolean).join(' ') || undefined) };
  });
  const fields = { url, revision, warnings, upstreams, replicas: [{ name: THIS_REPLICA, revision }] };
  return listed(served.gateway, [...noticesBySubject(served)(served.gateway), ...ofFiles], fields, waiting);
}

export function listedPlugins(served: Served, status: ReplicaStatus): Listed[] {
  const noticesOf = noticesBySubject(served);
  const plugins = served.members.filter(({ kind }) => kind === 'Plugin');
  return plugins.map((plugin) => {
    const health = status.plugins.find(({ name }) => name === chainName(plugin, served.gateway));
    const spec = pluginSpec.safeParse(plugin.spec).data ?? {};
    const type = spec.builtin ?? ['module', 'workload', 'external'].find((key) => key in spec);
    const waiting =
      health && health.state !== 'ok'
        ? { reason: 'Unreachable', message: health.message ?? `It is ${health.state}.`, isStalled: false }
        : undefined;
    const { mode, hooks, warnings } = health ?? {};
    return listed(plugin, noticesOf(plugin), { type, mode, hooks, warnings }, waiting);
  });
}

export function listedTenants(served: Served): Listed[] {
  const noticesOf = noticesBySubject(served);
  const tenants = served.members.filter(({ kind }) => kind === 'Tenant');
  return tenants.map((tenant) => listed(tenant, noticesOf(tenant), {}));
}
