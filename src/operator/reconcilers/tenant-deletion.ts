import { z } from 'zod';
import { keyedHash } from '../../util/hash.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import { POD, SECRET, type KubeObject } from '../../kube/objects.ts';
import { reasonOf } from '../../services/db/connect.ts';
import { addressOf } from '../child-health.ts';
import type { Parent } from '../children/meta.ts';
import { provisionJob, type ProvisionJob } from '../children/tenant.ts';
import { hasFinalizer, setFinalizer } from '../cluster/finalizer.ts';
import { asResource } from '../cluster/resources.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { ActiveGateway } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import type { Context } from './context.ts';
import { isPodOf, JOB_PAUSED, JOB_QUEUED, runJob, slotOf, yieldJobSlot } from './job.ts';
import { recordedDatabase, targetOf, type VerifiedAdmin } from './tenant-database.ts';

const RETRY_MS = 30_000;

const asksForDeletion = z.object({ database: z.object({ deletionPolicy: z.literal('Delete') }) });

function retiringJob(
  tenant: Parent,
  dropData: boolean,
  active: ActiveGateway | undefined,
  { settings }: Context,
): ProvisionJob | NotReady {
  const admin = active?.database;
  if (active === undefined || admin === undefined) {
    return stalled('NoDatabase', 'Its Gateway is gone, or names no database.');
  }
  if ('state' in admin) return stalled(admin.reason, admin.message);
  const inputsHash = keyedHash(active.hashKey, [tenant.uid, admin.login]);
  return provisionJob(
    targetOf(tenant, active, admin),
    { action: dropData ? 'drop' : 'revoke', inputsHash },
    settings,
  );
}

/** For when the Gateway or its Secret is deleted along with the Tenant, and for a namespace that admits no more Jobs. */
async function retireWithoutJob(
  { login, namespace, place }: VerifiedAdmin,
  dropData: boolean,
): Promise<NotReady | undefined> {
  const { retireTenant } = await import('../../services/provision/provision.ts');
  // Here, a bare name would mean a Service in the operator's own namespace.
  const { host } = login.address;
  const address = { ...login.address, host: /[.:]/.test(host) ? host : `${host}.${namespace}.svc` };
  try {
    await retireTenant({ ...login, address }, place, dropData);
    return undefined;
  } catch (error) {
    const message = `No Job can be made, and the operator could not do it itself: ${reasonOf(error)}.`;
    return stalled('NoDatabase', message, RETRY_MS);
  }
}

/** Undefined once the login has been ended, and the data dropped if that was asked for. */
async function retire(
  tenant: Resource & Parent,
  dropData: boolean,
  active: ActiveGateway | undefined,
  context: Context,
): Promise<NotReady | undefined> {
  if (tenant.paused) return JOB_PAUSED;
  const wanted = retiringJob(tenant, dropData, active, context);
  const keep = 'job' in wanted ? [wanted.job] : [];

  // An earlier Job that is still running could enable the login again.
  const isEarlier = (pod: KubeObject): boolean =>
    !keep.some(({ manifest }) => isPodOf(pod, manifest.metadata.name));
  if (context.cluster.childrenOf(tenant, POD).some((pod) => addressOf(pod) !== undefined && isEarlier(pod))) {
    const notPruned = await context.children.prune(tenant, keep);
    // Even a refusal only waits, or the deletion would go on with the login still open.
    return { ...(notPruned ?? waiting('JobRunning', 'An earlier Job is being stopped.')), state: 'waiting' };
  }

  const notReady = 'job' in wanted ? await runJob(tenant, wanted, context) : wanted;
  const hasNoJob = notReady === wanted || notReady?.reason === 'Refused';
  const verified = context.verifiedAdmins.get(resourceId(tenant));
  if (!hasNoJob || verified === undefined) return notReady;
  return context.jobSlots.take(...slotOf(tenant)) ? retireWithoutJob(verified, dropData) : JOB_QUEUED;
}

export async function finalizeTenant(
  object: KubeObject,
  active: ActiveGateway | undefined,
  context: Context,
): Promise<Report | undefined> {
  if (!hasFinalizer(object)) return undefined;
  const tenant = asResource(object);
  const fields = { database: recordedDatabase(object) };
  const dropData = asksForDeletion.safeParse(object.spec).success;
  // Anyone can write a finalizer. That must not start a Job beside a Gateway that never admitted the Tenant.
  const hadLogin = fields.database !== undefined || context.cluster.childrenOf(tenant, SECRET).length > 0;
  const notReady = hadLogin ? await retire(tenant, dropData, active, context) : undefined;
  yieldJobSlot(tenant, notReady, context);
  if (notReady?.state === 'waiting') return { outcome: notReady, fields };

  if (notReady !== undefined && dropData) {
    const remedy = 'Mend that, or set database.deletionPolicy to Retain to let the deletion go on.';
    const message = `Its data cannot be dropped. ${notReady.message} ${remedy}`;
    return { outcome: { ...notReady, message }, fields };
  }
  if (notReady !== undefined && fields.database !== undefined) {
    const message = `Its login could not be ended, so run ALTER ROLE ${fields.database.login} NOLOGIN. ${notReady.message}`;
    context.events.record(object, { type: 'Warning', reason: 'LoginRemains', message });
  }
  const notPruned = await context.children.prune(tenant, []);
  if (notPruned !== undefined) return { outcome: notPruned, fields };
  await setFinalizer(context.cluster, object, false);
  return undefined;
}
