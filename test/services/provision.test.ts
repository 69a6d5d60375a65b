import pg from 'pg';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { provisionTenant, retireTenant } from '../../src/services/db/provision.ts';
import { query, startPostgres } from '../support/postgres.ts';

let postgres: Awaited<ReturnType<typeof startPostgres>>;
beforeAll(async () => {
  postgres = await startPostgres();
});
afterAll(() => postgres.stop());

const placeOf = (name: string) => ({ schema: `t_${name}`, tenant: `Tenant/default/${name}` });

async function provisioned(name: string, password = 'first') {
  await provisionTenant(postgres.adminUrl, placeOf(name), password);
  return postgres.urlOf(`t_${name}`, password);
}

it("gives each tenant a login that can use its own schema, and not another's", async () => {
  const [acme, globex] = [await provisioned('acme'), await provisioned('globex')];
  await query(acme, "CREATE TABLE orders AS SELECT 'ours' AS item");

  expect(await query(acme, 'SELECT item FROM t_acme.orders')).toEqual([{ item: 'ours' }]);
  for (const sql of [
    'SELECT * FROM t_acme.orders',
    'CREATE TABLE t_acme.x ()',
    'SET ROLE t_acme',
    'SET ROLE admin',
  ]) {
    await expect(query(globex, sql)).rejects.toThrow('permission denied');
  }
  await expect(query(postgres.urlOf('t_acme', 'wrong'), 'SELECT 1')).rejects.toThrow(
    'password authentication failed',
  );
});

it('does no harm when it runs several times at once', async () => {
  const logins = await Promise.all(['twice', 'twice', 'beside', 'twice'].map((name) => provisioned(name)));

  expect(await query(logins[0]!, 'SELECT current_schema')).toEqual([{ current_schema: 't_twice' }]);
});

it('ends the login and its connections on retiring, and finds the data again later', async () => {
  const login = await provisioned('leaver');
  await query(login, 'CREATE TABLE kept AS SELECT 1 AS n');
  const open = new pg.Client(login);
  await open.connect();
  const ended = new Promise((resolve) => open.on('error', resolve));

  await retireTenant(postgres.adminUrl, placeOf('leaver'), false);

  expect(await ended).toMatchObject({ message: expect.stringContaining('terminating connection') });
  await expect(query(login, 'SELECT 1')).rejects.toThrow('authentication failed');
  expect(await query(await provisioned('leaver', 'second'), 'SELECT n FROM kept')).toEqual([{ n: 1 }]);
});

it('drops the schema and the role when asked to, also twice', async () => {
  await query(await provisioned('gone'), 'CREATE TABLE lost ()');

  await retireTenant(postgres.adminUrl, placeOf('gone'), true);
  await retireTenant(postgres.adminUrl, placeOf('gone'), true);

  const left = "SELECT to_regrole('t_gone') AS role, to_regnamespace('t_gone') AS schema";
  expect(await query(postgres.adminUrl, left)).toEqual([{ role: null, schema: null }]);
});

it("neither adopts nor drops what is someone else's, and leaves nothing half made", async () => {
  await query(postgres.adminUrl, 'CREATE ROLE t_role; CREATE SCHEMA t_schema');

  await expect(provisioned('role')).rejects.toThrow('was not made for this Tenant');
  await expect(retireTenant(postgres.adminUrl, placeOf('role'), true)).rejects.toThrow(
    'was not made for this Tenant',
  );
  await expect(provisioned('schema')).rejects.toThrow('another role owns it');

  expect(await query(postgres.adminUrl, "SELECT to_regrole('t_schema') AS role")).toEqual([{ role: null }]);
});
