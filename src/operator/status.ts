import { canonicalJson, isJsonObject, type JsonObject } from '../util/json.ts';
import { commonStatus, type StatusCondition } from '../api/status.ts';
import { clip, hasStatusCode } from '../kube/errors.ts';
import type { EventRecorder } from '../kube/events.ts';
import type { KubeObject } from '../kube/objects.ts';
import type { Cluster } from './cluster/cluster.ts';
import { asResource, typeOf } from './cluster/resources.ts';
import type { Outcome } from './outcome.ts';

const MAX_MESSAGE_LENGTH = 4096;

/** What a pass writes to a resource's status. */
export interface Report {
  outcome: Outcome;
  fields: JsonObject;
  /** Conditions that do not count towards Ready, by type. */
  otherConditions?: Record<string, Outcome>;
  /** When to reconcile again, whatever the outcome. */
  requeueAfterMs?: number | undefined;
}

/** For a pass that ended early. The other fields stay, since some are records, such as of a Tenant's database. */
export function withPresentFields({ status }: KubeObject, outcome: Outcome): Report {
  return { outcome, fields: isJsonObject(status) ? status : {} };
}

type ConditionState = Pick<StatusCondition, 'type' | 'status' | 'reason' | 'message'>;

function conditionFor(
  type: string,
  outcome: Outcome,
  whenReady: Pick<ConditionState, 'reason' | 'message'>,
): ConditionState {
  if (outcome.state === 'ready') return { type, status: 'True', ...whenReady };
  return {
    type,
    status: 'False',
    reason: outcome.reason,
    message: clip(outcome.message, MAX_MESSAGE_LENGTH),
  };
}

/** As kstatus reads them: Reconciling and Stalled are there only while they are true. */
function conditionsFor({ outcome, otherConditions = {} }: Report): ConditionState[] {
  const ready = conditionFor('Ready', outcome, {
    reason: 'Enforced',
    message: 'Every serving replica enforces it.',
  });
  const others = Object.entries(otherConditions).map(([type, other]) =>
    conditionFor(type, other, { reason: 'Ready', message: '' }),
  );
  if (outcome.state === 'ready') return [ready, ...others];
  return [
    ready,
    { ...ready, type: outcome.state === 'stalled' ? 'Stalled' : 'Reconciling', status: 'True' },
    ...others,
  ];
}

export function statusFor(object: KubeObject, report: Report, now: Date): JsonObject {
  const { generation } = asResource(object);
  const before = commonStatus.safeParse(object.status).data?.conditions ?? [];
  const conditions = conditionsFor(report).map((next): StatusCondition => {
    const unchanged = before.find(({ type, status }) => type === next.type && status === next.status);
    const lastTransitionTime = unchanged?.lastTransitionTime ?? now.toISOString().replace(/\.\d+/, '');
    return { ...next, observedGeneration: generation, lastTransitionTime };
  });
  return { ...report.fields, observedGeneration: generation, conditions };
}

/** The one place where status is written, and only when it differs. */
export async function writeStatus(
  { cluster, events }: { cluster: Cluster; events: EventRecorder },
  object: KubeObject,
  report: Report,
): Promise<void> {
  const status = statusFor(object, report, new Date());
  if (canonicalJson(status) === canonicalJson(object.status ?? {})) return;

  try {
    cluster.noteWrite(
      await cluster.client.applyStatus(typeOf(asResource(object).kind), object.metadata, status),
    );
  } catch (error) {
    // It has been deleted since.
    if (hasStatusCode(error, 404)) return;
    throw error;
  }

  const { outcome } = report;
  if (outcome.state === 'stalled') events.record(object, { type: 'Warning', ...outcome });
  if (outcome.state === 'ready') {
    const message = `Generation ${object.metadata.generation} is enforced.`;
    events.record(object, { type: 'Normal', reason: 'Enforced', message });
  }
}
