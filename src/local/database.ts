import type { Logger } from 'pino';
import { z } from 'zod';
import { DATABASE_URL_ADVICE, parseDatabaseUrl } from '../api/database-address.ts';
import type { DatabaseAddress, DatabaseLogin } from '../api/database-address.ts';
import { gatewayDatabase } from '../api/fields/database.ts';
import { contentHash, keyedHash } from '../util/hash.ts';
import { isJsonObject } from '../util/json.ts';
import { resourceId, type Resource } from '../api/resource.ts';
import { loginPassword, placeOf } from '../api/tenant-place.ts';
import type { Compiled } from '../compile/compile.ts';
import { adminSecrets, scriptsIn } from '../compile/database.ts';
import { noticeAt, type ManifestSet } from '../compile/manifest-set.ts';
import type { Notice, ResourceManifest } from '../manifests/objects.ts';
import { reasonOf } from '../services/db/connect.ts';
import type { EmbeddedPostgres } from './embedded-postgres.ts';

const namesADatabase = z.object({ database: gatewayDatabase });

const hasDatabase = ({ spec }: Resource): boolean => isJsonObject(spec) && spec.database !== undefined;

/** What Jobs do on a cluster, for `hookgate run`. A Tenant that leaves the files keeps its data. */
export class LocalDatabase {
  readonly #stateFolder: string;
  readonly #key: string;
  readonly #logger: Logger;
  /** The hash of what each Tenant was last provisioned with. */
  readonly #provisioned = new Map<string, string>();
  #embedded: EmbeddedPostgres | undefined;
  #admin: DatabaseLogin | undefined;

  constructor(stateFolder: string, key: string, logger: Logger) {
    this.#stateFolder = stateFolder;
    this.#key = key;
    this.#logger = logger;
  }

  get address(): DatabaseAddress | undefined {
    return this.#admin?.address;
  }

  /** Takes the Gateway's database if its Secret is in the files, and else the embedded one if a Tenant needs it. */
  async choose(manifests: ManifestSet, gateway: ResourceManifest, only?: 'embedded'): Promise<Notice[]> {
    const problem = (message: string): Notice[] => [
      noticeAt(gateway, 'error', { path: ['spec', 'database'], message }),
    ];
    const database = namesADatabase.safeParse(gateway.spec).data?.database;
    // The compiler reports an invalid `database`, and the present database stays.
    if (database === undefined && hasDatabase(gateway)) return [];

    const read = (name: string): ReadonlyMap<string, string> | undefined =>
      manifests.secrets(gateway.namespace, name)?.data;
    if (
      only === undefined &&
      database !== undefined &&
      read(database.urlFrom.secretKeyRef.name) !== undefined
    ) {
      const found = adminSecrets(database, read);
      if ('missing' in found) {
        const { name, key } = found.missing.secretKeyRef;
        return problem(`Secret "${name}" needs the key "${key}". Add it.`);
      }
      const login = parseDatabaseUrl(found.url, found.ca);
      this.#admin = login ?? this.#admin;
      return login ? [] : problem(`Its URL cannot be used. ${DATABASE_URL_ADVICE}`);
    }

    const tenants = manifests.membersOf(gateway).filter(({ kind }) => kind === 'Tenant');
    const isNeeded = tenants.some((tenant) => database !== undefined || hasDatabase(tenant));
    try {
      if (isNeeded) this.#embedded ??= await this.#startEmbedded();
    } catch (error) {
      return problem(reasonOf(error));
    }
    this.#admin = this.#embedded?.admin;
    return [];
  }

  /** Provisions each Tenant that has compiled, and has changed or has not succeeded yet. */
  async provision(
    { outcomes, inForce }: Compiled,
    manifests: ManifestSet,
    gateway: Resource,
  ): Promise<Notice[]> {
    const admin = this.#admin;
    if (admin === undefined || inForce === undefined) return [];
    const { provisionTenant } = await import('../services/provision/provision.ts');

    const notices: Notice[] = [];
    for (const tenant of manifests.resources.filter(({ kind }) => kind === 'Tenant')) {
      const id = resourceId(tenant);
      const current = outcomes.get(id)?.current;
      if (current === undefined) continue;
      const place = placeOf(tenant, gateway, inForce.gatewaySpec);
      const scripts = scriptsIn(manifests.configMaps, tenant.namespace, current.snapshot.spec);
      const inputs = contentHash([admin, place, scripts]);
      if (this.#provisioned.get(id) === inputs) continue;
      try {
        await provisionTenant(admin, place, loginPassword(this.#key, tenant), scripts);
        this.#provisioned.set(id, inputs);
      } catch (error) {
        this.#provisioned.delete(id);
        notices.push(noticeAt(tenant, 'error', { path: ['spec', 'database'], message: reasonOf(error) }));
      }
    }
    return notices;
  }

  async stop(): Promise<void> {
    await this.#embedded?.stop();
  }

  async #startEmbedded(): Promise<EmbeddedPostgres> {
    const { startEmbeddedPostgres } = await import('./embedded-postgres.ts');
    const { postgresFolder } = await import('./postgres-folder.ts');
    const folder = await postgresFolder(this.#stateFolder, this.#key);
    this.#logger.info('starting PostgreSQL');
    const embedded = await startEmbeddedPostgres({
      folder,
      password: keyedHash(this.#key, 'embedded administrator'),
    });
    this.#logger.info({ folder, port: embedded.admin.address.port }, 'PostgreSQL is running');
    return embedded;
  }
}
