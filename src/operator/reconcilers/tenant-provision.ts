import type { Scripts } from '../../api/fields/database.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import type { Snapshot } from '../../api/snapshot.ts';
import type { TenantStatus } from '../../api/status.ts';
import { loginPassword, schemaOf, type TenantPlace } from '../../api/tenant-place.ts';
import { tenantSpec } from '../../api/tenant.ts';
import { onlyScripts, scriptSources } from '../../compile/database.ts';
import { CONFIG_MAP, type KubeObject } from '../../kube/objects.ts';
import { contentHash, keyedHash } from '../../util/hash.ts';
import { loginSecret, loginSecretName, provisionJob, type TenantDatabase } from '../children/tenant.ts';
import { setFinalizer } from '../cluster/finalizer.ts';
import { asResource, isPaused } from '../cluster/resources.ts';
import { stalled, waiting, type NotReady } from '../outcome.ts';
import type { ActiveGateway, AdminDatabase } from '../rollout/view.ts';
import type { Context } from './context.ts';
import { JOB_PAUSED, MIGRATION_FAILED, runJob } from './job.ts';
import { hasNewRequest } from './requests.ts';
import { recordedDatabase, targetOf } from './tenant-database.ts';

export interface DatabaseState {
  notReady?: NotReady | undefined;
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

/** What decides a Job's result. The administrator's password is left out, or a new one would rerun every Tenant's Job. */
function inputsOf(
  { login }: AdminDatabase,
  place: TenantPlace,
  password: string,
  version: Snapshot,
): unknown {
  const { host, port, database } = login.address;
  const sources = scriptSources(tenantSpec.parse(version.spec));
  return [
    host,
    port,
    database,
    place,
    password,
    sources.map(({ kind, name }) => [kind, version.files[name]]),
  ];
}

async function runCreatingJob(
  tenant: Resource,
  target: TenantDatabase,
  version: Snapshot,
  inputsHash: string,
  context: Context,
): Promise<NotReady | undefined> {
  const scripts = await scriptsOf(tenant.namespace, version, context);
  if (scripts === undefined) return waiting('Loading', 'Its SQL files have changed again.');
  const job = provisionJob(target, { action: 'create', inputsHash, scripts }, context.settings);
  return runJob(tenant, job, context);
}

/** Gives a Tenant its login and runs its Job, once for each set of inputs. */
export async function provision(
  object: KubeObject,
  version: Snapshot,
  active: ActiveGateway,
  context: Context,
): Promise<DatabaseState> {
  const { cluster, children, verifiedAdmins } = context;
  const tenant = asResource(object);
  const admin = active.database;
  if (admin === undefined) verifiedAdmins.delete(resourceId(tenant));
  if (admin === undefined || 'state' in admin) return { notReady: admin, database: recordedDatabase(object) };

  await setFinalizer(cluster, object, true);
  const target = targetOf(tenant, active, admin);
  const { place } = target;
  const password = loginPassword(active.hashKey, tenant);
  const names = { schema: schemaOf(place), login: place.login, loginSecret: loginSecretName(target) };
  const refusal = isPaused(object) ? undefined : await children.apply(loginSecret(target, password));
  if (refusal !== undefined) return { notReady: refusal, database: names };

  // The result is kept in status, since a finished Job is soon cleaned up.
  const inputs = keyedHash(active.hashKey, inputsOf(admin, place, password, version));
  const recorded = hasNewRequest(object) ? undefined : recordedDatabase(object);
  let failure = recorded?.failure?.inputs === inputs ? recorded.failure : undefined;
  if (recorded?.provisioned !== inputs && failure === undefined) {
    const jobInputs = keyedHash(active.hashKey, [inputs, admin.login]);
    const notReady = isPaused(object)
      ? JOB_PAUSED
      : await runCreatingJob(tenant, target, version, jobInputs, context);
    if (notReady?.reason === MIGRATION_FAILED) failure = { inputs, message: notReady.message };
    else if (notReady !== undefined) return { notReady, database: names };
  }

  const notPruned = await children.prune(tenant, [], [CONFIG_MAP]);
  verifiedAdmins.set(resourceId(tenant), { login: admin.login, namespace: active.gateway.namespace, place });
  return failure === undefined
    ? { notReady: notPruned, database: { ...names, provisioned: inputs } }
    : { notReady: stalled(MIGRATION_FAILED, failure.message), database: { ...names, failure } };
}
