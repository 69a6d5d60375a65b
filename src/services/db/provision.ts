import { Client, escapeIdentifier, escapeLiteral } from 'pg';
import { scramVerifier } from './scram.ts';

export interface TenantPlace {
  /** The name of both the schema and the role that owns it. */
  schema: string;
  /** The resource's id. It is kept in a comment on the role, so that only its own Tenant adopts it. */
  tenant: string;
}

/** Any fixed number will do: concurrent grants on one database can fail, so Jobs take turns. */
const PROVISIONING_LOCK = 0x686f6f6b;

/** The version of what is stored is part of the mark. */
const markFor = ({ tenant }: TenantPlace): string => `hookgate/v1 ${tenant}`;

async function withAdmin(adminUrl: string, work: (admin: Client) => Promise<void>): Promise<void> {
  if (!/^postgres(ql)?:\/\//.test(adminUrl)) {
    throw new Error("The Gateway's database URL must look like postgres://user:password@host:5432/database.");
  }
  const admin = new Client({
    connectionString: adminUrl,
    connectionTimeoutMillis: 10_000,
    lock_timeout: 60_000,
  });
  await admin.connect();
  try {
    await work(admin);
  } finally {
    // This rolls back a transaction that failed.
    await admin.end();
  }
}

async function inTurn(admin: Client, work: () => Promise<void>): Promise<void> {
  await admin.query('BEGIN');
  await admin.query('SELECT pg_advisory_xact_lock($1)', [PROVISIONING_LOCK]);
  await work();
  await admin.query('COMMIT');
}

/** Throws if the role is there but is someone else's. */
async function hasOwnRole(admin: Client, place: TenantPlace): Promise<boolean> {
  const { rows } = await admin.query<{ mark: string | null }>(
    "SELECT shobj_description(oid, 'pg_authid') AS mark FROM pg_roles WHERE rolname = $1",
    [place.schema],
  );
  if (rows.some(({ mark }) => mark !== markFor(place))) {
    throw new Error(
      `Role ${place.schema} exists, and was not made for this Tenant. Rename or drop that role.`,
    );
  }
  return rows.length > 0;
}

/** Throws if the schema is there but is someone else's. */
async function hasOwnSchema(admin: Client, { schema }: TenantPlace): Promise<boolean> {
  const { rows } = await admin.query<{ owner: string }>(
    'SELECT pg_get_userbyid(nspowner) AS owner FROM pg_namespace WHERE nspname = $1',
    [schema],
  );
  if (rows.some(({ owner }) => owner !== schema)) {
    throw new Error(`Schema ${schema} exists, and another role owns it. Rename or drop that schema.`);
  }
  return rows.length > 0;
}

/** Makes the tenant's role and schema, or finds them again, and sets the password. All of it or nothing. */
export async function provisionTenant(adminUrl: string, place: TenantPlace, password: string): Promise<void> {
  const name = escapeIdentifier(place.schema);
  await withAdmin(adminUrl, (admin) =>
    inTurn(admin, async () => {
      if (!(await hasOwnRole(admin, place))) {
        await admin.query(`CREATE ROLE ${name}`);
        await admin.query(`COMMENT ON ROLE ${name} IS ${escapeLiteral(markFor(place))}`);
      }
      // An admin that is no superuser can act for a role only as its member.
      await admin.query(`GRANT ${name} TO CURRENT_USER`);
      if (!(await hasOwnSchema(admin, place))) {
        await admin.query(`CREATE SCHEMA ${name} AUTHORIZATION ${name}`);
      }
      await admin.query(`ALTER ROLE ${name} LOGIN PASSWORD ${escapeLiteral(scramVerifier(password))}`);
      // With pg_temp last, a temporary table cannot stand in for a real one.
      await admin.query(`ALTER ROLE ${name} SET search_path = ${name}, pg_temp`);
      await admin.query(`GRANT CONNECT ON DATABASE ${escapeIdentifier(admin.database ?? '')} TO ${name}`);
    }),
  );
}

/** Ends the tenant's login and its connections. With `dropData`, also drops its schema and its role. */
export async function retireTenant(adminUrl: string, place: TenantPlace, dropData: boolean): Promise<void> {
  const name = escapeIdentifier(place.schema);
  await withAdmin(adminUrl, async (admin) => {
    if (!(await hasOwnRole(admin, place))) return;

    // Committed first, so that a connection that is ended cannot come back.
    await inTurn(admin, async () => {
      await admin.query(`ALTER ROLE ${name} NOLOGIN PASSWORD NULL`);
    });
    await admin.query('SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = $1', [
      place.schema,
    ]);
    if (!dropData) return;

    await inTurn(admin, async () => {
      if (!(await hasOwnRole(admin, place))) return;
      await admin.query(`DROP OWNED BY ${name} CASCADE`);
      await admin.query(`DROP ROLE ${name}`);
    });
  });
}
