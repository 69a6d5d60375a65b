import type { Scripts } from '../../api/fields/database.ts';
import { contentHash, keyedHash } from '../../api/hash.ts';
import { resourceId } from '../../api/resource.ts';
import type { Snapshot } from '../../api/snapshot.ts';
import type { TenantStatus } from '../../api/status.ts';
import { loginPassword, schemaOf } from '../../api/tenant-place.ts';
import { tenantSpec } from '../../api/tenant.ts';
import { onlyScripts, scriptSources } from '../../compile/database.ts';
import { CONFIG_MAP, type KubeObject } from '../../kube/objects.ts';
import { loginSecret, loginSecretName, provisionJob } from '../children/tenant.ts';
import { setFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { gravest, waiting, type Trouble } from '../outcome.ts';
import type { Ground } from '../rollout/view.ts';
import type { Report } from '../status.ts';
import { placingOf, type Context } from './context.ts';
import { runJob, yieldJobSlot } from './job.ts';
import { recordedDatabase, targetOf } from './tenant-database.ts';
import { finalizeTenant } from './tenant-deletion.ts';

interface DatabaseState {
  trouble?: Trouble | undefined;
  database: TenantStatus['database'];
}

/** The files that this version was compiled with. Undefined if they have changed since. */
async function scriptsOf(
  namespace: string,
  version: Snapshot,
  { cluster }: Context,
): Promise<Scripts | undefined> {
  const scripts: Scripts = {};
  for (const { kind, name } of scriptSources(tenantSpec.parse(version.spec))) {
    scripts[kind] = onlyScripts(await cluster.configMaps.data({ namespace, name }));
    if (contentHash(scripts[kind]) !== version.files[name]) return undefined;
  }
  return scripts;
}

async function provision(
  object: KubeObject,
  version: Snapshot,
  ground: Ground,
  context: Context,
): Promise<DatabaseState> {
  const { cluster, children, settings, provenAdmins } = context;
  const tenant = asResource(object);
  const recorded = recordedDatabase(object);
  const admin = ground.database;
  if (admin === undefined) provenAdmins.delete(resourceId(tenant));
  if (admin === undefined || 'state' in admin) return { trouble: admin, database: recorded };

  await setFinalizer(cluster, object, true);
  const target = targetOf(tenant, ground, admin);
  const { place } = target;
  const password = loginPassword(ground.hashKey, tenant);
  const names = { schema: schemaOf(place), login: place.login, loginSecret: loginSecretName(target) };
  const unfinished = (trouble: Trouble): DatabaseState => ({ trouble, database: names });
  const refusal = await children.apply(loginSecret(target, password));
  if (refusal !== undefined) return unfinished(refusal);

  // Success is kept in status, since a finished Job is soon cleaned up.
  const sources = scriptSources(tenantSpec.parse(version.spec));
  const files = sources.map(({ kind, name }) => [kind, version.files[name]]);
  const inputsHash = keyedHash(ground.hashKey, [admin.login, place, password, files]);
  if (recorded?.provisioned !== inputsHash) {
    if (tenant.paused)
      return unfinished(waiting('JobPaused', 'Its Job waits until the Tenant is no longer paused.'));
    const scripts = await scriptsOf(tenant.namespace, version, context);
    if (scripts === undefined) return unfinished(waiting('Loading', 'Its SQL files have changed again.'));
    const job = provisionJob(target, { action: 'create', inputsHash, scripts }, settings);
    const trouble = await runJob(tenant, job, context);
    if (trouble !== undefined) return unfinished(trouble);
  }

  await children.prune(tenant, [], [CONFIG_MAP]);
  provenAdmins.set(resourceId(tenant), { login: admin.login, namespace: ground.gateway.namespace, place });
  return { database: { ...names, provisioned: inputsHash } };
}

async function reportOn(object: KubeObject, context: Context): Promise<Report | undefined> {
  const placing = placingOf(object, context);
  if (placing.state === 'unseen') return undefined;
  if (isBeingDeleted(object))
    return finalizeTenant(object, placing.state === 'seen' ? placing.view.ground : undefined, context);

  const untouched: DatabaseState = { database: recordedDatabase(object) };
  if (placing.state === 'noGateway') return { outcome: placing.trouble, fields: { ...untouched } };

  const { view, standing } = placing;
  const version = standing?.wanted?.snapshot;
  const { trouble, database } =
    version && view.ground ? await provision(object, version, view.ground, context) : untouched;
  const fields: TenantStatus = { ...standing?.fields, database };
  return { outcome: gravest(standing?.compileTrouble, trouble, standing?.loadTrouble), fields };
}

export async function reconcileTenant(object: KubeObject, context: Context): Promise<Report | undefined> {
  const report = await reportOn(object, context);
  if (report !== undefined) yieldJobSlot(asResource(object), report.outcome, context);
  return report;
}
