import type { Scripts } from '../../api/fields/database.ts';
import { contentHash, keyedHash } from '../../util/hash.ts';
import { resourceId, type Resource } from '../../api/resource.ts';
import type { Snapshot } from '../../api/snapshot.ts';
import type { TenantStatus } from '../../api/status.ts';
import { loginPassword, schemaOf, type TenantPlace } from '../../api/tenant-place.ts';
import { tenantSpec } from '../../api/tenant.ts';
import { onlyScripts, scriptSources } from '../../compile/database.ts';
import { CONFIG_MAP, type KubeObject } from '../../kube/objects.ts';
import { loginSecret, loginSecretName, provisionJob, type TenantDatabase } from '../children/tenant.ts';
import { setFinalizer } from '../cluster/finalizer.ts';
import { asResource, isPaused } from '../cluster/resources.ts';
import { stalled, waiting, type Trouble } from '../outcome.ts';
import { hasNewRequest } from '../requests.ts';
import type { AdminDatabase } from '../rollout/admin-database.ts';
import type { Ground } from '../rollout/view.ts';
import type { Context } from './context.ts';
import { JOB_PAUSED, MIGRATION_FAILED, runJob } from './job.ts';
import { recordedDatabase, targetOf } from './tenant-database.ts';

export interface DatabaseState {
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

/** All that decides what a Job leaves behind. A new password for the administrator is no reason for thousands. */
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
): Promise<Trouble | undefined> {
  const scripts = await scriptsOf(tenant.namespace, version, context);
  if (scripts === undefined) return waiting('Loading', 'Its SQL files have changed again.');
  const job = provisionJob(target, { action: 'create', inputsHash, scripts }, context.settings);
  return runJob(tenant, job, context);
}

/** Gives a Tenant its login and runs its Job, once for each set of inputs. */
export async function provision(
  object: KubeObject,
  version: Snapshot,
  ground: Ground,
  context: Context,
): Promise<DatabaseState> {
  const { cluster, children, provenAdmins } = context;
  const tenant = asResource(object);
  const admin = ground.database;
  if (admin === undefined) provenAdmins.delete(resourceId(tenant));
  if (admin === undefined || 'state' in admin) return { trouble: admin, database: recordedDatabase(object) };

  await setFinalizer(cluster, object, true);
  const target = targetOf(tenant, ground, admin);
  const { place } = target;
  const password = loginPassword(ground.hashKey, tenant);
  const names = { schema: schemaOf(place), login: place.login, loginSecret: loginSecretName(target) };
  const refusal = isPaused(object) ? undefined : await children.apply(loginSecret(target, password));
  if (refusal !== undefined) return { trouble: refusal, database: names };

  // The result is kept in status, since a finished Job is soon cleaned up.
  const inputs = keyedHash(ground.hashKey, inputsOf(admin, place, password, version));
  const recorded = hasNewRequest(object) ? undefined : recordedDatabase(object);
  let failure = recorded?.failure?.inputs === inputs ? recorded.failure : undefined;
  if (recorded?.provisioned !== inputs && failure === undefined) {
    const jobInputs = keyedHash(ground.hashKey, [inputs, admin.login]);
    const trouble = isPaused(object)
      ? JOB_PAUSED
      : await runCreatingJob(tenant, target, version, jobInputs, context);
    if (trouble?.reason === MIGRATION_FAILED) failure = { inputs, message: trouble.message };
    else if (trouble !== undefined) return { trouble, database: names };
  }

  await children.prune(tenant, [], [CONFIG_MAP]);
  provenAdmins.set(resourceId(tenant), { login: admin.login, namespace: ground.gateway.namespace, place });
  return failure === undefined
    ? { database: { ...names, provisioned: inputs } }
    : { trouble: stalled(MIGRATION_FAILED, failure.message), database: { ...names, failure } };
}
