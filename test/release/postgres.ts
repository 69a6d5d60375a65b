import { chmodSync, mkdtempDisposableSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startPostgres } from '../support/postgres.ts';

/** A PostgreSQL whose superuser can log in, as dumping and restoring roles needs. Hookgate still gets only `admin`. */
export async function startPostgresWithSuperuser() {
  const folder = mkdtempDisposableSync(join(tmpdir(), 'hookgate-hba-'));
  const rules = join(folder.path, 'pg_hba.conf');
  writeFileSync(rules, 'host all postgres 127.0.0.1/32 trust\nhost all all 127.0.0.1/32 scram-sha-256\n');
  // Under root, the server runs as another user.
  chmodSync(folder.path, 0o755);
  chmodSync(rules, 0o644);

  const postgres = await startPostgres([`hba_file=${rules}`]);
  async function stop() {
    await postgres.stop();
    folder.remove();
  }
  return { ...postgres, superuserUrl: postgres.urlOf('postgres', ''), stop };
}
