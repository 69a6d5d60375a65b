import { randomBytes } from 'node:crypto';
import { z } from 'zod';
import { keyedHash } from '../../api/hash.ts';
import { tenantStatus, type TenantStatus } from '../../api/status.ts';
import { POD, type KubeObject } from '../../kube/objects.ts';
import { addressOf } from '../child-health.ts';
import {
  loginSecret,
  loginSecretName,
  provisionJob,
  schemaName,
  type TenantDatabase,
} from '../children/tenant.ts';
import { hasFinalizer, setFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { gravest, stalled, waiting, type Trouble } from '../outcome.ts';
import type { AdminDatabase, Ground } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import { placingOf, type Context } from './context.ts';
import { isPodOf, runJob, yieldJobSlot } from './job.ts';

const asksForDeletion = z.object({ database: z.object({ deletionPolicy: z.literal('Delete') }) });

interface DatabaseState {
  trouble?: Trouble | undefined;
  database: TenantStatus['database'];
}

function recordedDatabase(object: KubeObject): TenantStatus['database'] {
  return tenantStatus.safeParse(object.status).data?.database;
}

function databaseOf(object: KubeObject, { gateway, spec }: Ground, admin: AdminDatabase): TenantDatabase {
  const tenant = asResource(object);
  const schema = recordedDatabase(object)?.schema ?? schemaName(tenant, admin.installation);
  return { tenant, gateway, gatewaySpec: spec, adminUrl: admin.urlFrom, schema };
}

async function provision(object: KubeObject, ground: Ground, context: Context): Promise<DatabaseState> {
  const { cluster, children, settings } = context;
  const recorded = recordedDatabase(object);
  const admin = ground.database;
  if (admin === undefined || 'state' in admin) return { trouble: admin, database: recorded };

  await setFinalizer(cluster, object, true);
  const place = databaseOf(object, ground, admin);
  const name = loginSecretName(place);
  const database = { schema: place.schema, loginSecret: name, provisioned: recorded?.provisioned };

  const stored = await cluster.secrets.certainData({ namespace: ground.gateway.namespace, name });
  const password = stored?.get('password') ?? randomBytes(24).toString('hex');
  const refusal = await children.apply(loginSecret(place, password));
  if (refusal !== undefined) return { trouble: refusal, database };

  // Success is kept in status, since a finished Job is soon cleaned up.
  const inputs = keyedHash(ground.hashKey, [place.tenant.uid, admin.urlHash, password]);
  if (database.provisioned === inputs) return { database };
  const trouble = await runJob(place.tenant, provisionJob(place, 'create', inputs, settings), context);
  return { trouble, database: { ...database, provisioned: trouble ? undefined : inputs } };
}

/** Undefined once the login has been ended, and the data dropped if that was asked for. */
async function retire(
  object: KubeObject,
  ground: Ground | undefined,
  context: Context,
): Promise<Trouble | undefined> {
  const admin = ground?.database;
  if (ground === undefined || admin === undefined) {
    return stalled('NoDatabase', 'Its Gateway is gone, or names no database.');
  }
  if ('state' in admin) return stalled(admin.reason, admin.message);

  const place = databaseOf(object, ground, admin);
  const action = asksForDeletion.safeParse(object.spec).success ? 'drop' : 'revoke';
  const inputs = keyedHash(ground.hashKey, [place.tenant.uid, admin.urlHash]);
  const job = provisionJob(place, action, inputs, context.settings);

  // An earlier Job that still ran could give the login back.
  const pods = context.cluster.childrenOf(place.tenant, POD);
  if (pods.some((pod) => addressOf(pod) !== undefined && !isPodOf(pod, job.manifest.metadata.name))) {
    await context.children.prune(place.tenant, [job]);
    return waiting('JobRunning', 'An earlier Job is being stopped.');
  }
  return runJob(place.tenant, job, context);
}

async function finalize(
  object: KubeObject,
  ground: Ground | undefined,
  context: Context,
): Promise<Report | undefined> {
  if (!hasFinalizer(object)) return undefined;
  const fields = { database: recordedDatabase(object) };
  const trouble = await retire(object, ground, context);
  if (trouble?.state === 'waiting') return { outcome: trouble, fields };

  if (trouble !== undefined && asksForDeletion.safeParse(object.spec).success) {
    const remedy = 'Mend that, or set database.deletionPolicy to Retain to let the deletion go on.';
    return {
      outcome: { ...trouble, message: `Its data cannot be dropped. ${trouble.message} ${remedy}` },
      fields,
    };
  }
  if (trouble !== undefined) {
    const message = `Its login could not be ended, so run ALTER ROLE ${fields.database?.schema} NOLOGIN. ${trouble.message}`;
    context.events.record(object, { type: 'Warning', reason: 'LoginRemains', message });
  }
  await context.children.prune(asResource(object), []);
  await setFinalizer(context.cluster, object, false);
  return undefined;
}

async function reportOn(object: KubeObject, context: Context): Promise<Report | undefined> {
  const placing = placingOf(object, context);
  if (placing.state === 'unseen') return undefined;
  if (isBeingDeleted(object))
    return finalize(object, placing.state === 'seen' ? placing.view.ground : undefined, context);

  const untouched: DatabaseState = { database: recordedDatabase(object) };
  if (placing.state === 'noGateway') return { outcome: placing.trouble, fields: { ...untouched } };

  const { view, standing } = placing;
  const { trouble, database } =
    standing?.wanted && view.ground ? await provision(object, view.ground, context) : untouched;
  const fields: TenantStatus = { ...standing?.fields, database };
  return { outcome: gravest(standing?.compileTrouble, trouble, standing?.loadTrouble), fields };
}

export async function reconcileTenant(object: KubeObject, context: Context): Promise<Report | undefined> {
  const report = await reportOn(object, context);
  if (report !== undefined) yieldJobSlot(asResource(object), report.outcome, context);
  return report;
}
