import { chownSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { parseDatabaseUrl } from '../../src/api/database-address.ts';
import { postgresAccount } from '../../src/local/postgres-folder.ts';
import { withConnection } from '../../src/services/db/connect.ts';
import { createAuthority } from '../support/certificates.ts';
import { configFromYaml } from '../support/manifests.ts';
import { aGateway, aSecret, aTenant, fromSecret, yamlOf } from '../support/objects.ts';
import { query, startPostgres, type TestPostgres } from '../support/postgres.ts';
import { placeFor, provision, startReplica } from './support.ts';

const NAMES = ['acme', 'globex', 't1', 't2', 't3', 't4'];
const urlFrom = fromSecret('admin', 'url');

const identity = await (await createAuthority()).server('db.example.com');
const tlsFolder = mkdtempSync(join(tmpdir(), 'hookgate-test-'));

/** PostgreSQL wants files that only its own user can read. */
function privateFile(name: string, text: string) {
  const [path, account] = [join(tlsFolder, name), postgresAccount()];
  writeFileSync(path, text, { mode: 0o600 });
  if (account) for (const each of [tlsFolder, path]) chownSync(each, account.uid, account.gid);
  return path;
}

let postgres: TestPostgres;
beforeAll(async () => {
  postgres = await startPostgres([
    'ssl=on',
    `ssl_cert_file=${privateFile('cert', identity.cert)}`,
    `ssl_key_file=${privateFile('key', identity.key)}`,
  ]);
  const migrations = { '1.sql': 'CREATE TABLE orders (item text UNIQUE)' };
  for (const name of NAMES) await provision(postgres, name, { migrations });
});
afterAll(async () => {
  await postgres.stop();
  rmSync(tlsFolder, { recursive: true });
});

const membersWith = (...tenants: object[]) => [aSecret('admin', { url: postgres.adminUrl }), ...tenants];
const replicaWith = (limits: object = {}) =>
  startReplica(
    { database: { urlFrom, ...limits } },
    membersWith(...[...NAMES, 'new'].map((name) => aTenant(name))),
  );
const backends = (where = 'true') =>
  query(
    postgres.adminUrl,
    `SELECT usename FROM pg_stat_activity WHERE application_name = 'hookgate' AND ${where}`,
  );

it("puts nothing of the administrator's credential in the config", () => {
  const url = 'postgres://the-admin:the-password@db.example.com/app?sslmode=require';
  const config = configFromYaml(
    yamlOf(aGateway({ database: { urlFrom } }), aSecret('admin', { url }), aTenant('acme')),
  );

  expect(JSON.stringify(config)).not.toMatch(/the-admin|the-password/);
  expect(JSON.stringify(config.gateway.secret)).toContain('db.example.com');
});

it('checks the certificate as far as sslmode and the CA ask', async () => {
  const stranger = (await createAuthority()).cert;
  const attempt = (search: string, ca?: string) =>
    withConnection(parseDatabaseUrl(`${postgres.adminUrl}${search}`, ca)!, async (client) => {
      const { rows } = await client.query('SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()');
      return rows[0].ssl ? 'encrypted' : 'plain';
    }).catch((error) => error.code);

  expect(await attempt('')).toBe('plain');
  expect(await attempt('?sslmode=require')).toBe('encrypted');
  expect(await attempt('?sslmode=verify-ca', identity.ca)).toBe('encrypted');
  expect(await attempt('', identity.ca)).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
  expect(await attempt('?sslmode=require', stranger)).toBe('UNABLE_TO_VERIFY_LEAF_SIGNATURE');
  expect(await attempt('?sslmode=verify-full')).toBe('UNABLE_TO_VERIFY_LEAF_SIGNATURE');
});

it('gives every value as JSON', async () => {
  const { db } = replicaWith().of('acme');

  const { rows } = await db.query(
    `SELECT count(*) AS small, 9007199254740993 AS large, 1.10 AS exact, 'NaN'::float8 AS nan, true AS yes,
       '2026-01-02 03:04:05+01'::timestamptz AS at, '2026-01-02'::date AS day, '\\x01'::bytea AS bytes,
       $1::jsonb AS "__proto__", $2::int[] AS list, NULL AS nothing`,
    [{ a: [1] }, [1, null]],
  );

  expect(JSON.stringify(rows)).toBe(
    '[{"small":1,"large":"9007199254740993","exact":"1.10","nan":"NaN","yes":true,"at":"2026-01-02T02:04:05.000Z",' +
      '"day":"2026-01-02","bytes":"\\\\x01","__proto__":{"a":[1]},"list":[1,null],"nothing":null}]',
  );
});

it('keeps a parameter as text, whatever SQL it holds', async () => {
  const { db } = replicaWith().of('acme');
  const text = `\\'); DROP TABLE orders; -- $1 "$$`;

  const { rows } = await db.query('SELECT $1::text AS text, $2::text[] AS list', [text, [text, '","']]);

  expect(rows).toEqual([{ text, list: [text, '","'] }]);
});

it('commits a transaction whole or not at all', async () => {
  const { db } = replicaWith().of('acme');
  const insert = 'INSERT INTO orders VALUES ($1)';
  const [kept, undone, failed] = [await db.begin(), await db.begin(), await db.begin()];
  await Promise.all([
    kept.query(insert, ['kept']),
    undone.query(insert, ['undone']),
    failed.query(insert, ['failed']),
  ]);

  await kept.commit();
  await undone.rollback();
  await expect(failed.query(insert, ['kept'])).rejects.toMatchObject({ code: 'sql', sqlState: '23505' });

  await expect(failed.commit()).rejects.toThrow('has ended');
  await expect(kept.query('SELECT 1')).rejects.toThrow('has ended');
  expect(await db.query('SELECT item FROM orders')).toEqual({ rows: [{ item: 'kept' }], rowCount: 1 });
});

it("refuses another tenant's table and role, and callers with no live tenant", async () => {
  const replica = replicaWith();
  const { db } = replica.of('globex');
  const theirs = placeFor('acme').login;

  for (const sql of [`SELECT * FROM ${theirs}.orders`, `SET ROLE ${theirs}`]) {
    await expect(db.query(sql)).rejects.toMatchObject({ sqlState: '42501' });
  }
  await expect(replica.of(undefined).db.query('SELECT 1')).rejects.toMatchObject({ code: 'no_tenant' });
  await expect(replica.of('new').db.query('SELECT 1')).rejects.toThrow('not provisioned yet');

  const open = await db.begin();
  await replica.reload(membersWith(aTenant('globex', { suspended: true })));
  await expect(open.commit()).rejects.toMatchObject({ code: 'no_tenant' });
  await expect(db.query('SELECT 1')).rejects.toMatchObject({ code: 'no_tenant' });
});

it('keeps a read-only transaction from writing, whatever it is sent', async () => {
  const { db } = replicaWith().of('globex');
  const write = "INSERT INTO orders VALUES ('written')";

  for (const escape of [
    'SELECT 1',
    'SET TRANSACTION READ WRITE',
    'COMMIT AND CHAIN',
    'END',
    `COMMIT; ${write}`,
  ]) {
    const transaction = await db.begin({ readOnly: true });
    const sent = [escape, 'SET TRANSACTION READ WRITE', write].map((sql) => transaction.query(sql));
    await Promise.allSettled([...sent, transaction.commit()]);
  }

  await expect(db.query(write, [], { readOnly: true })).rejects.toMatchObject({ sqlState: '25006' });
  expect((await db.query('SELECT * FROM orders')).rows).toEqual([]);
});

it('ends a read-only transaction in which the server let a write through, before a COMMIT can be sent', async () => {
  const transaction = await replicaWith().of('globex').db.begin({ readOnly: true });
  await transaction.query("SELECT pg_logical_emit_message(true, 'a', 'written')");

  await expect(transaction.query('COMMIT')).rejects.toThrow('may only read');
});

it('keeps its connection across a reload, and nothing of the last use on it', async () => {
  const replica = replicaWith({ maxConnections: 1 });
  const first = await replica.of('globex').db.begin();
  for (const sql of [
    "SET timezone = 'Asia/Tokyo'",
    'CREATE TEMP TABLE left_over ()',
    'SELECT pg_advisory_lock(7)',
  ]) {
    await first.query(sql);
  }
  const { rows } = await first.query('SELECT pg_backend_pid() AS pid');
  await first.commit();
  await replica.reload(membersWith(aTenant('globex')));

  const after = await replica.of('globex', 'other').db.query(
    `SELECT pg_backend_pid() AS pid, current_setting('timezone') = 'Asia/Tokyo' AS zone,
       to_regclass('left_over') AS temporary, pg_advisory_unlock(7) AS locked`,
  );
  expect(after.rows).toEqual([{ ...rows[0], zone: false, temporary: null, locked: false }]);
});

it('ends a statement that lifts its own timeout, on the server too, and a transaction that is left open', async () => {
  const replica = replicaWith({ timeoutSeconds: 1 });
  const forgotten = await replica.of('t1').db.begin();
  const endless = await replica.of('t2').db.begin();
  await endless.query('SET statement_timeout = 0');

  await expect(endless.query('SELECT pg_sleep(600)')).rejects.toMatchObject({ code: 'limit' });

  await expect(forgotten.commit()).rejects.toThrow('may take 1 s');
  await expect.poll(() => backends("state <> 'idle'")).toEqual([]);
});

it('has the server end a transaction whose replica has vanished', async () => {
  const { db } = replicaWith().of('acme');

  expect((await db.query('SHOW idle_in_transaction_session_timeout')).rows).toEqual([
    { idle_in_transaction_session_timeout: '40s' },
  ]);
});

it.each(["SELECT repeat('x', 2000)", "SELECT repeat('x', 5000000)", 'SELECT generate_series(1, 1000000000)'])(
  'bounds the result of %s, and goes on working',
  async (sql) => {
    const { db } = replicaWith({ maxResultBytes: 1000, maxConnections: 1 }).of('acme');

    await expect(db.query(sql)).rejects.toThrow('may take 1000 bytes');
    expect((await db.query('SELECT 1 AS n')).rows).toEqual([{ n: 1 }]);
  },
);

it('serves more tenants than it has connections, each under its own login, and a flood holds up no other', async () => {
  await expect.poll(() => backends()).toEqual([]);
  const replica = replicaWith({ maxConnections: 2, timeoutSeconds: 60 });
  const ask = `SELECT session_user AS login,
    (SELECT count(*) FROM pg_stat_activity WHERE application_name = 'hookgate') AS open`;
  const served: string[] = [];

  await Promise.all(
    [...Array(100).fill('acme'), ...NAMES.slice(1)].map(async (name) => {
      const [row] = (await replica.of(name).db.query(ask)).rows;
      served.push(name);
      expect(row).toEqual({ login: placeFor(name).login, open: expect.toBeOneOf([1, 2]) });
    }),
  );

  // Seven started before the last tenant's turn, so only a connection that is slow to open can come later.
  expect(served.slice(0, 50).filter((name) => name !== 'acme').length).toBeGreaterThanOrEqual(4);
});

it('leaves connections for others while one tenant holds its share', async () => {
  const replica = replicaWith({ maxConnections: 2, maxConnectionsPerTenant: 1 });
  const held = await replica.of('acme').db.begin();
  let isWaiting = true;
  const second = replica
    .of('acme')
    .db.query('SELECT 1')
    .finally(() => (isWaiting = false));

  await replica.of('globex').db.query('SELECT 1');

  expect(isWaiting).toBe(true);
  await held.rollback();
  expect(await second).toMatchObject({ rowCount: 1 });
});

it('replaces a connection that the server has ended', async () => {
  const { db } = replicaWith({ maxConnections: 1 }).of('t3');
  await db.query('SELECT 1');

  await query(
    postgres.adminUrl,
    `SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity WHERE usename = '${placeFor('t3').login}'`,
  );

  expect(await db.query('SELECT 1')).toMatchObject({ rowCount: 1 });
});
