import { z } from 'zod';
import { gatewayOf, type Kind } from '../api/resource.ts';
import { commonStatus, gatewayStatus, pluginStatus, tenantStatus } from '../api/status.ts';
import { objectKey } from '../kube/objects.ts';
import { memoize } from '../util/memoize.ts';
import { counted } from '../util/words.ts';
import type { Listed } from './access.ts';
import type { CertificateSummary, GatewaySummary, ResourceSummary, State } from './schemas.ts';

type Readiness = Pick<ResourceSummary, 'state' | 'reason' | 'message'>;

const UNSEEN: Readiness = {
  state: 'waiting',
  reason: 'Pending',
  message: 'The operator has not yet acted on its newest generation.',
};

const pluginFacts = z.object({ tenantRef: z.object({ name: z.string() }), shadow: z.boolean() }).partial();
const tenantFacts = z
  .object({ suspended: z.boolean(), apiKeys: z.array(z.unknown()), plugins: z.array(z.unknown()) })
  .partial();

function readinessOf({ metadata, status }: Listed): Readiness {
  const conditions = commonStatus.safeParse(status).data?.conditions ?? [];
  const ready = conditions.find(({ type }) => type === 'Ready');
  if (ready === undefined || ready.observedGeneration < (metadata.generation ?? 0)) return UNSEEN;
  if (ready.status === 'True') return { state: 'ready' };
  const isStalled = conditions.some((each) => each.type === 'Stalled' && each.status === 'True');
  return { state: isStalled ? 'stalled' : 'waiting', reason: ready.reason, message: ready.message };
}

// Every poll counts thousands of Tenants. An object that changes is replaced, so its state can be kept.
export const stateOf = memoize((object: Listed): State => readinessOf(object).state);

/** The Gateway that a Plugin or a Tenant names, as `namespace/name`. */
export function gatewayKeyOf(kind: Kind, { metadata, spec }: Listed): string | undefined {
  const { namespace, name } = metadata;
  const gateway = gatewayOf({ kind, namespace, name, generation: 1, spec });
  return gateway && objectKey(gateway);
}

function factsOf(kind: Kind, { spec, status }: Listed): (string | false | undefined)[] {
  if (kind === 'Gateway') return [];
  if (kind === 'Plugin') {
    const { type, mode, hooks = [] } = pluginStatus.safeParse(status).data ?? {};
    const { tenantRef, shadow } = pluginFacts.safeParse(spec).data ?? {};
    return [type, shadow && 'shadow', mode, tenantRef && `only for ${tenantRef.name}`, ...hooks];
  }
  const { suspended, apiKeys = [], plugins = [] } = tenantFacts.safeParse(spec).data ?? {};
  const schema = tenantStatus.safeParse(status).data?.database?.schema;
  return [
    suspended && 'suspended',
    apiKeys.length > 0 && counted(apiKeys.length, 'API key'),
    plugins.length > 0 && counted(plugins.length, 'override'),
    schema && `schema ${schema}`,
  ];
}

export function summarise(kind: Kind, object: Listed): ResourceSummary {
  const { namespace, name } = object.metadata;
  return {
    kind,
    namespace,
    name,
    gateway: gatewayKeyOf(kind, object),
    ...readinessOf(object),
    warnings: commonStatus.safeParse(object.status).data?.warnings ?? [],
    facts: factsOf(kind, object).filter((fact) => typeof fact === 'string'),
  };
}

export function summariseGateway(object: Listed): GatewaySummary {
  const { url, revision, replicas, upstreams } = gatewayStatus.safeParse(object.status).data ?? {};
  return { ...summarise('Gateway', object), url, revision, replicas, upstreams };
}

const certificateFacts = gatewayStatus.pick({
  certificateExpiry: true,
  httpsCertificateExpiry: true,
  conditions: true,
});

/** The certificates that a resource has, or is waiting for. */
export function certificatesOf(
  kind: Kind,
  { metadata: { namespace, name }, status }: Listed,
): CertificateSummary[] {
  const {
    certificateExpiry,
    httpsCertificateExpiry,
    conditions = [],
  } = certificateFacts.safeParse(status).data ?? {};
  const failed = conditions.find((each) => each.type === 'CertificatesReady' && each.status === 'False');
  const all: CertificateSummary[] = [
    { kind, namespace, name, use: 'mTLS', expires: certificateExpiry, trouble: failed?.message },
    { kind, namespace, name, use: 'HTTPS', expires: httpsCertificateExpiry },
  ];
  return all.filter(({ expires, trouble }) => (expires ?? trouble) !== undefined);
}
