import type { TenantStatus } from '../../api/status.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { mostSevere } from '../outcome.ts';
import { withPresentFields, type Report } from '../status.ts';
import { membershipOf, type Context } from './context.ts';
import { yieldJobSlot } from './job.ts';
import { recordedDatabase } from './tenant-database.ts';
import { finalizeTenant } from './tenant-deletion.ts';
import { provision, type DatabaseState } from './tenant-provision.ts';

export async function reconcileTenant(object: KubeObject, context: Context): Promise<Report | undefined> {
  const membership = membershipOf(object, context);
  if (membership.state === 'unseen') return undefined;
  if (membership.state === 'blocked') return withPresentFields(object, membership.notReady);
  const { view, rollout } = membership.state === 'seen' ? membership : {};
  if (isBeingDeleted(object)) return finalizeTenant(object, view?.active, context);

  const version = rollout?.wanted?.snapshot;
  const { notReady, database }: DatabaseState =
    version && view?.active
      ? await provision(object, version, view.active, context)
      : { database: recordedDatabase(object) };
  yieldJobSlot(asResource(object), notReady, context);

  const fields: TenantStatus = { ...rollout?.fields, database };
  if (membership.state === 'noGateway') return { outcome: membership.notReady, fields };
  return { outcome: mostSevere(rollout?.notCompiled, notReady, rollout?.notLoaded), fields };
}
