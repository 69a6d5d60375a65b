import { escapeLiteral, type Client } from 'pg';
import type { DatabaseLogin } from '../../api/database-address.ts';
import { contentHash } from '../../util/hash.ts';
import { quoted, sqlStateOf, withConnection } from '../db/connect.ts';

/** The version of what is stored is part of the comment on each role. */
const MARK = 'hookgate/v2';
/** The SQLSTATEs that a Job gets when another creates the same object at the same time. */
const DUPLICATES = new Set(['23505', '42P06', '42710']);
/**
 * No tenant can put anything where the administrator's statements would find it. A Job whose node dies closes no
 * connection, and would keep its turn for hours.
 */
const SETTINGS = `SET search_path = pg_catalog, pg_temp; SET lock_timeout = '60s';
  SET idle_in_transaction_session_timeout = '2min'`;

export interface Role {
  name: string;
  /** What it was made for. A role of this name that says otherwise is neither adopted nor dropped. */
  purpose: string;
}

/** The administrator's connection. It runs no SQL of a tenant's, and reads nothing in a tenant's schema. */
export class Admin {
  readonly client: Client;
  /** The group role that holds the rights of all tenants. Grants to each of thousands of roles would not fit the catalog. */
  readonly everyone: Role;
  readonly #login: DatabaseLogin;
  readonly #records: string;

  constructor(client: Client, login: DatabaseLogin, records: string) {
    this.client = client;
    this.#login = login;
    this.#records = records;
    this.everyone = this.group('tenants', 'the tenants');
  }

  /** Roles belong to the whole server, so the name tells databases and installations apart. */
  group(kind: string, purpose: string): Role {
    const hash = contentHash([this.#login.address.database, this.#records, purpose]);
    return { name: `hookgate_${kind}_${hash}`, purpose };
  }

  /** Throws if the role is there but is someone else's. */
  async hasRole({ name, purpose }: Role): Promise<boolean> {
    const { rows } = await this.client.query<{ mark: string | null }>(
      "SELECT shobj_description(oid, 'pg_authid') AS mark FROM pg_roles WHERE rolname = $1",
      [name],
    );
    if (rows.some(({ mark }) => mark !== `${MARK} ${purpose}`)) {
      throw new Error(`Role ${name} exists, and was not made for ${purpose}. Rename or drop that role.`);
    }
    return rows.length > 0;
  }

  async ensureRole(role: Role): Promise<void> {
    if (await this.hasRole(role)) return;
    const name = quoted(role.name);
    await this.client.query(
      `CREATE ROLE ${name}; COMMENT ON ROLE ${name} IS ${escapeLiteral(`${MARK} ${role.purpose}`)}`,
    );
  }

  /** Makes a role a member of these groups, and of no other that Hookgate made. */
  async setGroups({ name }: Role, groups: readonly Role[]): Promise<void> {
    const { rows } = await this.client.query<{ name: string }>(
      `SELECT pg_get_userbyid(roleid) AS name FROM pg_auth_members
       WHERE member = to_regrole($1) AND starts_with(shobj_description(roleid, 'pg_authid'), $2)`,
      [quoted(name), `${MARK} `],
    );
    const held = new Set(rows.map((row) => row.name));
    const wanted = new Set(groups.map((group) => group.name));
    for (const group of held.difference(wanted))
      await this.client.query(`REVOKE ${quoted(group)} FROM ${quoted(name)}`);
    for (const group of wanted.difference(held))
      await this.client.query(`GRANT ${quoted(group)} TO ${quoted(name)}`);
  }

  async ownerOfSchema(schema: string): Promise<string | undefined> {
    const { rows } = await this.client.query<{ owner: string }>(
      'SELECT pg_get_userbyid(nspowner) AS owner FROM pg_namespace WHERE nspname = $1',
      [schema],
    );
    return rows[0]?.owner;
  }

  async atomically(work: () => Promise<void>): Promise<void> {
    await this.client.query('BEGIN');
    await work();
    await this.client.query('COMMIT');
  }

  /**
   * Concurrent grants can fail, so Jobs take turns. Any tenant could hold an advisory lock, but not this table's.
   * It is held on a connection of its own, so that `work` can commit.
   */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    return withConnection(this.#login, async (holder) => {
      // A turn takes longer the more roles there are, and seven Jobs may be ahead.
      await holder.query(`${SETTINGS}; SET lock_timeout = '5min'`);
      await holder.query(`BEGIN; LOCK TABLE ${quoted(this.#records)}.turn`);
      return work();
    });
  }

  /** An owner can add to its own records, and nobody but the administrator can change any. */
  async ensureRecords(): Promise<void> {
    if ((await this.ownerOfSchema(this.#records)) !== undefined) return;
    const [schema, everyone] = [quoted(this.#records), quoted(this.everyone.name)];
    try {
      await this.atomically(async () => {
        await this.client.query(`CREATE SCHEMA ${schema}; COMMENT ON SCHEMA ${schema} IS '${MARK}'`);
        await this.ensureRole(this.everyone);
        await this.client.query(`
          CREATE TABLE ${schema}.turn ();
          CREATE TABLE ${schema}.scripts (
            owner name NOT NULL DEFAULT session_user,
            kind text NOT NULL,
            name text NOT NULL,
            sha256 text NOT NULL,
            applied_at timestamptz NOT NULL DEFAULT now(),
            PRIMARY KEY (owner, kind, name));
          ALTER TABLE ${schema}.scripts ENABLE ROW LEVEL SECURITY;
          CREATE POLICY own ON ${schema}.scripts USING (owner = session_user AND right(owner, 6) = '_owner');
          GRANT USAGE ON SCHEMA ${schema} TO ${everyone};
          GRANT SELECT, INSERT ON ${schema}.scripts TO ${everyone};
          GRANT CONNECT ON DATABASE ${quoted(this.#login.address.database)} TO ${everyone}`);
      });
    } catch (error) {
      if (!DUPLICATES.has(sqlStateOf(error) ?? '')) throw error;
      await this.client.query('ROLLBACK');
    }
  }
}

export function withAdmin<Result>(
  login: DatabaseLogin,
  records: string,
  work: (admin: Admin) => Promise<Result>,
): Promise<Result> {
  return withConnection(login, async (client) => {
    await client.query(SETTINGS);
    const admin = new Admin(client, login, records);
    await admin.ensureRecords();
    return work(admin);
  });
}
