import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { startEmbeddedPostgres } from '../../src/local/embedded-postgres.ts';

export async function query(url: string, sql: string) {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}

export type TestPostgres = Awaited<ReturnType<typeof startPostgres>>;

/** A real PostgreSQL, with an admin like a managed service's: it may create roles, and is no superuser. */
export async function startPostgres(settings: string[] = []) {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-postgres-'));
  const server = await startEmbeddedPostgres({
    folder,
    password: 'admin',
    settings: ['fsync=off', ...settings],
  });
  const { host, port, database } = server.admin.address;
  const urlOf = (name: string, password: string) =>
    `postgres://${name}:${password}@${host}:${port}/${database}`;

  async function stop() {
    await server.stop();
    rmSync(folder, { recursive: true });
  }
  return { admin: server.admin, adminUrl: urlOf('admin', 'admin'), urlOf, stop };
}
