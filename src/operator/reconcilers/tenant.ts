import type { TenantStatus } from '../../api/status.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { gravest } from '../outcome.ts';
import type { Report } from '../status.ts';
import { placingOf, type Context } from './context.ts';
import { yieldJobSlot } from './job.ts';
import { recordedDatabase } from './tenant-database.ts';
import { finalizeTenant } from './tenant-deletion.ts';
import { provision, type DatabaseState } from './tenant-provision.ts';

export async function reconcileTenant(object: KubeObject, context: Context): Promise<Report | undefined> {
  const placing = placingOf(object, context);
  if (placing.state === 'unseen') return undefined;
  const { view, standing } = placing.state === 'seen' ? placing : {};
  if (isBeingDeleted(object)) return finalizeTenant(object, view?.ground, context);

  const version = standing?.wanted?.snapshot;
  const { trouble, database }: DatabaseState =
    version && view?.ground
      ? await provision(object, version, view.ground, context)
      : { database: recordedDatabase(object) };
  yieldJobSlot(asResource(object), trouble, context);

  const fields: TenantStatus = { ...standing?.fields, database };
  if (placing.state === 'noGateway') return { outcome: placing.trouble, fields };
  return { outcome: gravest(standing?.compileTrouble, trouble, standing?.loadTrouble), fields };
}
