import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Scripts } from '../../src/api/fields/database.ts';
import { provisionTenant, retireTenant } from '../../src/services/provision/provision.ts';
import { ScriptFailure } from '../../src/services/provision/scripts.ts';
import { query, startPostgres, type TestPostgres } from '../support/postgres.ts';
import { placeFor, provision } from './support.ts';

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.stop());

const ORDERS = { '1_orders.sql': 'CREATE TABLE orders (id serial, item text);' };
const provisioned = (name: string, scripts: Scripts = { migrations: ORDERS }, spec = {}) =>
  provision(postgres, name, scripts, spec);
const asAdmin = (sql: string) => query(postgres.adminUrl, sql);

async function tablesOf(name: string) {
  const rows = await asAdmin(
    `SELECT tablename FROM pg_tables WHERE schemaname = '${placeFor(name).login}' ORDER BY 1`,
  );
  return rows.map(({ tablename }) => tablename);
}

describe("a tenant's login", () => {
  it('is made once, however many Jobs run at the same time on a new database', async () => {
    const scripts = {
      migrations: ORDERS,
      seeds: { 'first.sql': "INSERT INTO orders (item) VALUES ('seed')" },
    };
    const [login = ''] = await Promise.all(
      ['twice', 'twice', 'beside', 'twice'].map((name) => provisioned(name, scripts)),
    );

    expect(await query(login, 'SELECT item FROM orders')).toEqual([{ item: 'seed' }]);
  });

  it("uses its own rows, and neither another's, nor its tables' shape, nor the records", async () => {
    const [acme, globex] = [await provisioned('acme'), await provisioned('globex')];
    const [theirs, own] = [placeFor('acme').login, placeFor('globex').login];
    expect(await query(acme, "INSERT INTO orders (item) VALUES ('ours') RETURNING id")).toEqual([{ id: 1 }]);

    for (const sql of [
      `SELECT * FROM ${theirs}.orders`,
      `SET ROLE ${theirs}`,
      `SET ROLE ${own}_owner`,
      'SET ROLE admin',
      'CREATE TABLE more ()',
      'CREATE TABLE public.more ()',
      'DROP TABLE orders',
      'DELETE FROM hookgate_records.scripts',
      "INSERT INTO hookgate_records.scripts (kind, name, sha256) VALUES ('migrations', '2.sql', '')",
      `INSERT INTO hookgate_records.scripts VALUES ('${own}_owner', 'migrations', '2.sql', '')`,
      'BEGIN; LOCK TABLE hookgate_records.turn',
    ]) {
      await expect(query(globex, sql), sql).rejects.toMatchObject({ code: '42501' });
    }
    expect(await query(globex, 'SELECT * FROM hookgate_records.scripts')).toEqual([]);
    expect(await asAdmin(`SELECT rolcanlogin FROM pg_roles WHERE rolname = '${own}_owner'`)).toEqual([
      { rolcanlogin: false },
    ]);
  });

  it('reads the shared schema after its own, for as long as the Gateway names it', async () => {
    await asAdmin(
      "CREATE TABLE public.rates AS SELECT 7 AS rate; CREATE TABLE public.orders AS SELECT 'shared' AS item",
    );
    const copying = { migrations: { ...ORDERS, '2.sql': 'CREATE TABLE copied AS TABLE rates' } };
    const login = await provisioned('reader', copying, { database: { sharedSchema: 'public' } });
    await asAdmin('CREATE TABLE public.later AS SELECT 1 AS n');

    expect(await query(login, 'SELECT rates.rate, n FROM rates, later, copied')).toEqual([{ rate: 7, n: 1 }]);
    expect(await query(login, 'SELECT * FROM orders')).toEqual([]);
    await expect(query(login, 'UPDATE rates SET rate = 0')).rejects.toThrow('permission denied');

    await provisioned('reader', copying);
    await expect(query(login, 'SELECT * FROM public.rates')).rejects.toThrow('permission denied');
  });

  it('loses a table that a migration revokes, also after later Jobs', async () => {
    const revoke = "DO $$ BEGIN EXECUTE format('REVOKE ALL ON orders FROM %I', current_schema); END $$;";
    const scripts = { migrations: { ...ORDERS, '2.sql': revoke } };
    await provisioned('limited', scripts);

    await expect(query(await provisioned('limited', scripts), 'TABLE orders')).rejects.toThrow(
      'permission denied',
    );
  });

  it('is refused a shared schema that anyone may write to', async () => {
    await asAdmin('CREATE SCHEMA open; GRANT CREATE ON SCHEMA open TO PUBLIC');

    await expect(provisioned('writer', {}, { database: { sharedSchema: 'open' } })).rejects.toThrow(
      'REVOKE CREATE',
    );
  });

  it('shares one schema with the others while isolateDb is off, and leaves it when deleted', async () => {
    const spec = { tenancy: { isolateDb: false } };
    const [one = '', two = '', three = ''] = await Promise.all(
      ['one', 'two', 'three'].map((name) => provisioned(name, { migrations: ORDERS }, spec)),
    );
    await query(one, "INSERT INTO orders (item) VALUES ('common')");

    await retireTenant(postgres.admin, placeFor('one', spec), true);
    await provisioned('three');

    expect(await query(two, 'SELECT item FROM orders')).toEqual([{ item: 'common' }]);
    const common = `SELECT * FROM ${placeFor('two', spec).common?.schema}.orders`;
    await expect(query(three, common)).rejects.toThrow('permission denied');
  });
});

describe('migrations', () => {
  it('run in order, each once, with seeds last, and none sees the settings of another', async () => {
    const note = (item: string) => `INSERT INTO orders (item) VALUES ('${item}');`;
    const migrations = {
      '10_last.sql': note('10'),
      '2_next.sql': `${note('2')}\nSET search_path = ''; SET default_transaction_read_only = on;`,
      "3_empty'); DROP TABLE orders; --.sql": '-- COMMIT',
      ...ORDERS,
    };
    const seeds = { '0.sql': `\uFEFF${note('commit; $$')}` };
    await provisioned('ordered', { seeds, migrations });
    const resaved = {
      ...migrations,
      '2_next.sql': migrations['2_next.sql'].replace('\n', '\r\n'),
      '11.sql': note('11'),
    };
    const login = await provisioned('ordered', { seeds, migrations: resaved });

    const rows = await query(login, 'SELECT item FROM orders ORDER BY id');
    expect(rows.map(({ item }) => item)).toEqual(['2', '10', 'commit; $$', '11']);
  });

  it.each([
    [
      'SELECT 1;\nSELECT * FROM absent;',
      'failed at line 3, and nothing of it was applied: relation "absent" does not exist',
    ],
    ['COMMIT; CREATE TABLE later ();', 'take out BEGIN, COMMIT'],
    ['/* */ end;', 'take out BEGIN, COMMIT'],
    ['ROLLBACK AND CHAIN;', 'take out BEGIN, COMMIT'],
    ["PREPARE TRANSACTION 'x';", 'take out BEGIN, COMMIT'],
    ['DO $$ BEGIN COMMIT; END $$;', 'take out BEGIN, COMMIT'],
    ['RESET ROLE; CREATE ROLE intruder;', 'permission denied to create role'],
    ["DO $$ BEGIN RAISE '%', repeat(E'long\\n', 9000); END $$;", 'long long .'],
    ['SET ROLE admin;', 'permission denied'],
    ['DELETE FROM hookgate_records.scripts;', 'permission denied'],
  ])('leave nothing of a file that has %j', async (sql, reason) => {
    const migrations = {
      ...ORDERS,
      '2_bad.sql': `CREATE TABLE half ();\n${sql}`,
      '3.sql': 'CREATE TABLE third ()',
    };

    const error = await provisioned('failing', { migrations }).catch((thrown) => thrown);

    expect(error).toBeInstanceOf(ScriptFailure);
    expect(error.message).toMatch(/^Migration 2_bad\.sql /);
    expect(error.message).toContain(reason);
    expect(error.message.length).toBeLessThan(1000);
    expect(await tablesOf('failing')).toEqual(['orders']);
  });

  it('apply nothing if one was edited, or comes before one that has run', async () => {
    await provisioned('editor');
    const more = { '2.sql': 'CREATE TABLE more ()' };

    await expect(
      provisioned('editor', { migrations: { ...more, '1_orders.sql': 'SELECT 1' } }),
    ).rejects.toThrow('Migration 1_orders.sql was edited');
    await expect(provisioned('editor', { migrations: { ...more, ...ORDERS, '0.sql': '' } })).rejects.toThrow(
      'Migration 0.sql comes before 1_orders.sql',
    );
    expect(await tablesOf('editor')).toEqual(['orders']);
  });

  it('start afresh after a Job was cut off in the middle of one', async () => {
    const blocker = new pg.Client(postgres.adminUrl);
    await blocker.connect();
    await blocker.query('SELECT pg_advisory_lock(1)');
    const scripts = { migrations: { '1.sql': 'CREATE TABLE whole (); SELECT pg_advisory_xact_lock(1);' } };
    const cutOff = provisioned('killed', scripts).catch((error) => error);
    const kill = "SELECT pg_terminate_backend(pid) FROM pg_locks WHERE locktype = 'advisory' AND NOT granted";
    await expect.poll(() => asAdmin(kill)).toHaveLength(1);

    expect(await cutOff).toMatchObject({ code: '57P01' });
    expect(await tablesOf('killed')).toEqual([]);
    await blocker.end();
    await provisioned('killed', scripts);
    expect(await tablesOf('killed')).toEqual(['whole']);
  });
});

describe('retiring', () => {
  it('ends the login and its connections, and the data is found again later', async () => {
    const [login, place] = [await provisioned('leaver'), placeFor('leaver')];
    await query(login, "INSERT INTO orders (item) VALUES ('kept')");
    const open = new pg.Client(login);
    await open.connect();
    const ended = new Promise((resolve) => open.on('error', resolve));

    await retireTenant(postgres.admin, place, false);

    expect(await ended).toMatchObject({ message: expect.stringContaining('terminating connection') });
    await expect(query(login, 'SELECT 1')).rejects.toThrow('authentication failed');
    await provisionTenant(postgres.admin, place, 'second', { migrations: ORDERS });
    expect(await query(postgres.urlOf(place.login, 'second'), 'SELECT item FROM orders')).toEqual([
      { item: 'kept' },
    ]);
  });

  it('drops the schema, the roles and the records when asked to, also twice', async () => {
    const place = placeFor('gone');
    await query(await provisioned('gone'), "INSERT INTO orders (item) VALUES ('lost'); SELECT lo_create(0)");

    await retireTenant(postgres.admin, place, true);
    await retireTenant(postgres.admin, place, true);

    expect(await asAdmin(`SELECT FROM pg_roles WHERE starts_with(rolname, '${place.login}')`)).toEqual([]);
    expect(await query(await provisioned('gone'), 'SELECT * FROM orders')).toEqual([]);
  });

  it("neither adopts nor drops what is someone else's, and leaves nothing half made", async () => {
    const [role, schema] = [placeFor('role'), placeFor('schema')];
    await asAdmin(`CREATE ROLE ${role.login}; CREATE SCHEMA ${schema.login}`);

    await expect(provisioned('role')).rejects.toThrow('was not made for Tenant/default/role');
    await expect(retireTenant(postgres.admin, role, true)).rejects.toThrow('was not made for');
    await expect(provisioned('schema')).rejects.toThrow('another role owns it');

    expect(await asAdmin(`SELECT to_regrole('${schema.login}') AS role`)).toEqual([{ role: null }]);
  });
});
