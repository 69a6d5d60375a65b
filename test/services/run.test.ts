import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, lstatSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { loginPassword } from '../../src/api/tenant-place.ts';
import { postgresPackage, runnablePrograms } from '../../src/local/postgres-programs.ts';
import { folderWith, hookgateRun } from '../support/cli.ts';
import { aGateway, aTenant, yamlOf } from '../support/objects.ts';
import { query } from '../support/postgres.ts';
import { placeFor } from './support.ts';

function manifests(data: Record<string, string>) {
  const files = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name: 'sql' }, data };
  return yamlOf(
    aGateway(),
    aTenant('acme', { database: { migrations: { configMapRef: { name: 'sql' } } } }),
    files,
  );
}

it('starts PostgreSQL once a Tenant needs it, migrates on save, and keeps the data between runs', async () => {
  const folder = folderWith({ 'all.yaml': yamlOf(aGateway(), aTenant('acme')) });
  // Its parent is closed to other users, as root's home is.
  const state = join(folderWith(), 'state');
  const start = () => hookgateRun(['-f', folder, '--state-dir', state]);
  const save = (data: Record<string, string>) => () =>
    writeFileSync(join(folder, 'all.yaml'), manifests(data));
  const serverOf = (run: typeof first) => run.logs().find(({ msg }) => msg === 'PostgreSQL is running');
  function loginAt(port: number) {
    const { key } = JSON.parse(readFileSync(join(state, 'key.json'), 'utf8'));
    const password = loginPassword(key, { kind: 'Tenant', namespace: 'default', name: 'acme' });
    return `postgres://${placeFor('acme').login}:${password}@127.0.0.1:${port}/app`;
  }
  const orders = { '1.sql': 'CREATE TABLE orders (item text)' };

  const first = await start();
  expect(serverOf(first)).toBeUndefined();
  await first.after(save(orders));
  const server = serverOf(first);
  onTestFinished(() => rmSync(server.folder, { recursive: true, force: true }));
  await query(loginAt(server.port), "INSERT INTO orders VALUES ('kept')");

  await first.after(save({ ...orders, '2.sql': 'DROP TABLE absent' }));
  await expect
    .poll(() => first.output.stderr)
    .toMatch(/error: Tenant acme: spec.database: Migration 2.sql .*"absent"/);
  await first.after(save({ ...orders, '2.sql': 'ALTER TABLE orders ADD n int DEFAULT 2' }));
  expect(await first.stop()).toMatchObject({ code: 0 });
  expect(existsSync(join(server.folder, 'data', 'postmaster.pid'))).toBe(false);

  const second = await start();
  expect(await query(loginAt(serverOf(second).port), 'TABLE orders')).toEqual([{ item: 'kept', n: 2 }]);
}, 120_000);

it('runs a PostgreSQL whose install script was not allowed to make its links', async () => {
  const installed = folderWith();
  const filter = (path: string) => !lstatSync(path).isSymbolicLink();
  cpSync(postgresPackage(), installed, { recursive: true, filter });
  await using cleanup = new AsyncDisposableStack();

  const programs = await runnablePrograms(installed, undefined, cleanup);

  expect(programs).not.toContain(installed);
  expect(execFileSync(join(programs, 'postgres'), ['--version'], { encoding: 'utf8' })).toContain(
    'PostgreSQL',
  );
});
