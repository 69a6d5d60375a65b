import { quoted } from '../db/connect.ts';
import type { Admin, Role } from './admin.ts';

/** Makes the schema if it is absent, and returns the group that may read what the administrator has there. */
export async function shareSchema(admin: Admin, schema: string): Promise<Role> {
  const { client } = admin;
  const role = admin.group('readers', `the readers of ${schema}`);
  const [name, readers] = [quoted(schema), quoted(role.name)];
  await admin.ensureRole(role);
  if ((await admin.ownerOfSchema(schema)) === undefined) await client.query(`CREATE SCHEMA ${name}`);
  await client.query(`
    GRANT USAGE ON SCHEMA ${name} TO ${readers};
    ALTER DEFAULT PRIVILEGES IN SCHEMA ${name} GRANT SELECT ON TABLES TO ${readers}`);

  // Granting on all tables fails if one of them is closed to the administrator.
  const { rows: tables } = await client.query<{ name: string }>(
    `SELECT oid::regclass::text AS name FROM pg_class
     WHERE relnamespace = to_regnamespace($1) AND relkind IN ('r', 'p', 'v', 'm', 'f')
       AND has_table_privilege(oid, 'SELECT WITH GRANT OPTION') AND NOT has_table_privilege($2, oid, 'SELECT')`,
    [name, role.name],
  );
  for (const table of tables) await client.query(`GRANT SELECT ON ${table.name} TO ${readers}`);

  const { rowCount } = await client.query("SELECT WHERE has_schema_privilege($1, $2, 'CREATE')", [
    role.name,
    schema,
  ]);
  if (rowCount === 0) return role;
  throw new Error(
    `Any tenant could create tables in the shared schema. Run: REVOKE CREATE ON SCHEMA ${name} FROM PUBLIC`,
  );
}
