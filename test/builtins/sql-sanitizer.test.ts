import { describe, expect, it } from 'vitest';
import { sqlSanitizer } from '../../src/plugins/builtins/sql-sanitizer/index.ts';
import { startBuiltin } from '../support/builtins.ts';

async function run(config: object, sql: string) {
  const plugin = await startBuiltin(sqlSanitizer, config);
  return plugin.call('tool_pre_invoke', { name: 'query', args: { sql } });
}

describe('sql_sanitizer', () => {
  it.each([
    'delete the old draft',
    'Please drop me a line',
    'grant access to the new team',
    'see issue #12 -- it is urgent',
    'SELECT "drop", `a -- b` FROM t',
    "SELECT data #> '{a}' FROM t",
    'SELECT * FROM #scratch',
  ])('blocks or cuts %j, unless it is precise', async (text) => {
    expect(await run({}, text)).not.toEqual({});
    expect(await run({ precise: true }, text)).toEqual({});
  });

  it.each([
    'drop table users',
    'DROP anything',
    'truncate users',
    'delete users',
    'delete from users',
    'update users set admin = true',
    'grant admin to ann',
    'revoke all on t from ann',
    "x'; drop table users; --",
    'drop/**/table users',
    '/*!50000drop table users*/',
    'DO $$ BEGIN DROP TABLE t; END $$',
    'with a as (select 1) delete from t',
    'UPDATE t SET (a, b) = (1, 2)',
  ])('blocks %j even when it is precise', async (sql) => {
    expect((await run({ precise: true }, sql)).violation?.code).toBe('SQL_SANITIZER');
  });

  it.each([
    'INSERT INTO t VALUES (1) ON CONFLICT (a) DO UPDATE SET a = 2',
    'INSERT INTO t VALUES (1) ON DUPLICATE KEY UPDATE a = 2',
    'SELECT * FROM t FOR UPDATE',
    'UPDATE t SET a = (SELECT max(a) FROM u) WHERE id IN (1, 2)',
    'WITH a AS (DELETE FROM t WHERE id = 1 RETURNING id) SELECT * FROM a',
    'CREATE TABLE t (a int REFERENCES u ON UPDATE SET NULL ON DELETE CASCADE)',
    "SELECT tags['drop'] FROM t",
  ])('lets %j pass', async (sql) => {
    expect(await run({ precise: true }, sql)).toEqual({});
    expect(await run({}, sql)).toEqual({});
  });

  it('takes a named field for SQL, whatever it looks like', async () => {
    expect((await run({ precise: true, fields: ['sql'] }, 'drop gadget g')).continueProcessing).toBe(false);
  });

  it('finishes on long runs of openers, keywords and spaces', async () => {
    const units = [
      'update [',
      'update "',
      'select ',
      '/*',
      '$a',
      "'\\",
      '(',
      'set a',
      '1',
      'update a.',
      '--\n',
    ];
    const values = units.map((unit) => `update t ${unit.repeat(100_000 / unit.length)}`);
    values.push(`update ${' '.repeat(200_000)}x`, `delete ${'a'.repeat(200_000)} b`);

    for (const precise of [false, true]) {
      const plugin = await startBuiltin(sqlSanitizer, { precise, require_parameterization: true });
      const result = await plugin.call('tool_pre_invoke', {
        name: 'q',
        args: { values, last: 'DROP TABLE t' },
      });
      expect(result.violation?.details?.issues).toContain('Blocked statement matched: \\bDROP\\b');
    }
  });
});
