import { randomBytes } from 'node:crypto';
import { escapeLiteral, type Client } from 'pg';
import type { DatabaseLogin } from '../../api/database-address.ts';
import type { Scripts } from '../../api/fields/database.ts';
import { schemaOf, type TenantPlace } from '../../api/tenant-place.ts';
import { connect, quoted, searchPathOf } from '../db/connect.ts';
import { withAdmin, type Admin, type Role } from './admin.ts';
import { scramVerifier } from './scram.ts';
import { ScriptRunner } from './scripts.ts';
import { shareSchema } from './shared-schema.ts';

// A schema has two roles. `<schema>` may read and write rows. `<schema>_owner` owns it and runs the SQL files.
const loginOf = ({ login, tenant }: TenantPlace): Role => ({ name: login, purpose: tenant });
const ownerOf = ({ name, purpose }: Role): Role => ({ name: `${name}_owner`, purpose });

function userOf(place: TenantPlace): Role {
  return place.common ? { name: place.common.schema, purpose: place.common.gateway } : loginOf(place);
}

function pathOf(place: TenantPlace): string {
  return searchPathOf([schemaOf(place), ...(place.sharedSchema ? [place.sharedSchema] : [])]);
}

async function setPassword({ client }: Admin, { name }: Role, password: string | undefined): Promise<void> {
  const login = password
    ? `LOGIN PASSWORD ${escapeLiteral(scramVerifier(password))}`
    : 'NOLOGIN PASSWORD NULL';
  await client.query(`ALTER ROLE ${quoted(name)} ${login}`);
}

async function ensureSchema(admin: Admin, userRole: Role): Promise<void> {
  const ownerRole = ownerOf(userRole);
  const [schema, user, owner] = [quoted(userRole.name), quoted(userRole.name), quoted(ownerRole.name)];
  const found = await admin.ownerOfSchema(userRole.name);
  if (found === ownerRole.name) return;
  if (found !== undefined) {
    throw new Error(`Schema ${userRole.name} exists, and another role owns it. Rename or drop that schema.`);
  }
  await admin.client.query(`
    CREATE SCHEMA ${schema} AUTHORIZATION ${owner};
    GRANT USAGE ON SCHEMA ${schema} TO ${user};
    ALTER DEFAULT PRIVILEGES FOR ROLE ${owner} IN SCHEMA ${schema}
      GRANT SELECT, INSERT, UPDATE, DELETE, TRUNCATE ON TABLES TO ${user};
    ALTER DEFAULT PRIVILEGES FOR ROLE ${owner} IN SCHEMA ${schema}
      GRANT USAGE, SELECT, UPDATE ON SEQUENCES TO ${user}`);
}

async function ensurePlace(admin: Admin, place: TenantPlace, password: string): Promise<void> {
  const [login, user] = [loginOf(place), userOf(place)];
  const owner = ownerOf(user);
  for (const role of [login, user, owner]) await admin.ensureRole(role);
  // An administrator who is no superuser can act for a role only as its member.
  await admin.client.query(`GRANT ${quoted(login.name)}, ${quoted(owner.name)} TO CURRENT_USER`);
  await ensureSchema(admin, user);

  const groups = [
    admin.everyone,
    ...(place.sharedSchema ? [await shareSchema(admin, place.sharedSchema)] : []),
  ];
  await admin.setGroups(owner, groups);
  await admin.setGroups(login, place.common ? [...groups, user] : groups);
  await admin.client.query(`ALTER ROLE ${quoted(login.name)} SET search_path = ${pathOf(place)}`);
  await setPassword(admin, login, password);
}

/** The owner's password is random and lasts only until this one connection is open, so nothing has to keep it. */
async function connectAsOwner(admin: Admin, { address }: DatabaseLogin, place: TenantPlace): Promise<Client> {
  const owner = ownerOf(userOf(place));
  const password = randomBytes(32).toString('hex');
  await setPassword(admin, owner, password);
  try {
    return await connect({ address, user: owner.name, password });
  } finally {
    await setPassword(admin, owner, undefined);
  }
}

/** Makes the tenant's roles and schema or finds them again, sets its password, and applies the files that are new. */
export async function provisionTenant(
  adminLogin: DatabaseLogin,
  place: TenantPlace,
  password: string,
  scripts: Scripts,
): Promise<void> {
  let owner: Client | undefined;
  try {
    await withAdmin(adminLogin, place.records, (admin) =>
      admin.inTurn(async () => {
        await admin.atomically(() => ensurePlace(admin, place, password));
        if (Object.keys(scripts).length > 0) owner = await connectAsOwner(admin, adminLogin, place);
      }),
    );
    // The administrator's connections have been closed by now.
    if (owner) await new ScriptRunner(owner, place.records, pathOf(place)).applyAll(scripts);
  } finally {
    await owner?.end();
  }
}

/** Ends the tenant's login and its connections. With `dropData`, also drops its own schema and its roles. */
export async function retireTenant(
  adminLogin: DatabaseLogin,
  place: TenantPlace,
  dropData: boolean,
): Promise<void> {
  const [login, owner] = [loginOf(place), ownerOf(loginOf(place))];

  async function retire(admin: Admin): Promise<void> {
    const roles: Role[] = [];
    for (const role of [owner, login]) if (await admin.hasRole(role)) roles.push(role);
    // Committed first, so that a connection that is ended cannot come back.
    for (const role of roles) await setPassword(admin, role, undefined);
    await admin.client.query(
      'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = ANY($1)',
      [roles.map(({ name }) => name)],
    );
    if (!dropData || roles.length === 0) return;

    await admin.atomically(async () => {
      await admin.client.query(`DELETE FROM ${quoted(place.records)}.scripts WHERE owner = $1`, [owner.name]);
      // One at a time: PostgreSQL fails on default privileges that one role of the list gave to another.
      for (const { name } of roles) {
        await admin.client.query(`DROP OWNED BY ${quoted(name)} CASCADE; DROP ROLE ${quoted(name)}`);
      }
    });
  }

  await withAdmin(adminLogin, place.records, (admin) => admin.inTurn(() => retire(admin)));
}
