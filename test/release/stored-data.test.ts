// The second promise, for tenants' data: `hookgate run` takes over what a release left in PostgreSQL and Redis.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { PROJECT } from '../support/cli.ts';
import { query } from '../support/postgres.ts';
import { hasRedis, startRedis } from '../support/redis.ts';
import { callNotes, projectFrom, readJson, serve, serversSecret } from './checkout.ts';
import { startPostgresWithSuperuser } from './postgres.ts';
import { RELEASES } from './releases.ts';

const RECORDS =
  'SELECT owner, kind, name, sha256, applied_at FROM hookgate_records.scripts ORDER BY applied_at';
const NEW_MIGRATION = '  002-done.sql: ALTER TABLE notes ADD done boolean DEFAULT false;\n';

describe.skipIf(!hasRedis()).each(RELEASES)('the data of $commit', ({ written, recorded }) => {
  const cleanup = new AsyncDisposableStack();
  let notes: (action: string, payload?: object) => Promise<Record<string, unknown>>;
  let records: () => Promise<object[]>;
  let releasedRecords: object[];

  beforeAll(async () => {
    const postgres = cleanup.adopt(await startPostgresWithSuperuser(), (server) => server.stop());
    await query(postgres.superuserUrl, readFileSync(join(recorded, 'postgres.sql'), 'utf8'));
    records = () => query(postgres.superuserUrl, RECORDS);
    releasedRecords = await records();

    const redis = cleanup.adopt(await startRedis(), (server) => server.stop());
    for (const [command, ...args] of readJson(join(recorded, 'redis.json')))
      await redis.client.call(command, ...args);

    const project = cleanup.use(projectFrom(written, PROJECT));
    const manifests = readFileSync(join(written, 'services.yaml'), 'utf8');
    project.write('run/services.yaml', manifests.replace(/^ {2}001-.*\n/m, `$&${NEW_MIGRATION}`));
    project.write('run/servers.yaml', serversSecret(postgres.adminUrl, redis.url));
    const state = join(project.path, 'state');
    cpSync(join(recorded, 'key.json'), join(state, 'key.json'));

    const { url } = cleanup.use(
      await serve(PROJECT, ['-f', join(project.path, 'run'), '--state-dir', state]),
    );
    notes = (action, payload) => callNotes(url, action, payload);
  });
  afterAll(() => cleanup.disposeAsync());

  it('keeps the records of applied files, and applies only the new one', async () => {
    expect(await records()).toMatchObject([...releasedRecords, { name: '002-done.sql' }]);
  });

  it("keeps the tenant's rows, its sequence and its right to write", async () => {
    await notes('query', { sql: "INSERT INTO notes (text) VALUES ('from today')" });

    expect((await notes('query', { sql: 'SELECT * FROM notes ORDER BY id' })).rows).toEqual([
      { id: 1, text: 'from the seed', done: false },
      { id: 2, text: 'from the release', done: false },
      { id: 3, text: 'from today', done: false },
    ]);
  });

  it('reads cached values, and counts on', async () => {
    expect(await notes('cached')).toMatchObject({ settings: { theme: 'dark', sizes: [1, 2.5] }, visits: 4 });
  });

  it('lists the jobs, and fires the one that is due', async () => {
    expect((await notes('jobs')).jobs).toMatchObject([
      { name: 'hourly', everySeconds: 3600, nextRun: expect.any(String) },
      { name: 'paused', cron: '0 3 * * *', nextRun: null },
    ]);
    await expect.poll(() => notes('reminded')).toMatchObject({ reminded: { about: 'notes' } });
  });
});
