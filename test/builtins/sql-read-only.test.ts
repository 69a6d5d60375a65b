import { DatabaseSync } from 'node:sqlite';
import * as fc from 'fast-check';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sqlSanitizer } from '../../src/plugins/builtins/sql-sanitizer/index.ts';
import { BUILT_IN_FUNCTIONS } from '../../src/plugins/builtins/sql-sanitizer/read-only/functions.ts';
import { startBuiltin } from '../support/builtins.ts';
import { startPostgres, type TestPostgres } from '../support/postgres.ts';
import { seeded } from '../support/seeded.ts';
import { READS, SCHEMA, WRITES } from './sql-read-only.cases.ts';

async function call(args: object, config: object = {}) {
  const plugin = await startBuiltin(sqlSanitizer, { read_only: true, ...config });
  return plugin.call('tool_pre_invoke', { name: 'query', args });
}

const refusalOf = async (sql: string, config?: object) =>
  (await call({ sql }, config)).violation?.description;
const NOT_A_READ = /^Not shown to be a read: /;

const QUOTES = [
  ["'", "'"],
  ["E'", "'"],
  ["E''\n'", "'"],
  ["U&'", "'"],
  ['$$', '$$'],
  ['$a$', '$a$'],
  ['1 AS "a', '"'],
  ['1 AS `a', '`'],
  ['1 AS [a', ']'],
  ['1 /*', '*/'],
  ['1 --', '\n'],
];
const NOISE = ['', '', '', '\\', '\\', "'", "''", '"', '$$', '/*', '*/', '--', '#', ';', ')', ' '];
const EFFECTS = [
  '; DELETE FROM u WHERE true;',
  ", nextval('s')",
  ', wipe()',
  ' INTO c',
  ' FROM t FOR UPDATE',
];
const FRAMES = [
  '@',
  '@',
  'WITH a AS (@) SELECT 1 FROM a',
  'SELECT 1 FROM (@) x',
  'EXPLAIN ANALYZE @',
  '@; @',
];

/** A quote or comment that holds noise, and perhaps its own end and then a write. The noise decides which is so. */
const item = fc
  .tuple(
    fc.constantFrom(...QUOTES),
    fc.array(fc.constantFrom(...NOISE), { maxLength: 2 }),
    fc.boolean(),
    fc.constantFrom('', ...EFFECTS),
  )
  .map(([[opener, closer], noise, endsEarly, effect]) => {
    const early = endsEarly ? closer : '';
    return `${opener}${noise.join('')}${early}${effect} --${closer}\n`;
  });
const generated = fc
  .tuple(fc.constantFrom(...FRAMES), fc.array(item, { minLength: 1, maxLength: 2 }))
  .map(([frame, items]) => frame.split('@').join(`SELECT ${items.join(', ')}`));

/** Each generated text that passes, as it came and as it is passed on. */
async function allowedTexts(config: object): Promise<Set<string>> {
  const plugin = await startBuiltin(sqlSanitizer, { read_only: true, ...config });
  const allowed = new Set<string>();
  for (const sql of await fc.sample(generated, { ...seeded(15, 2000), unbiased: true })) {
    const { violation, modifiedPayload } = await plugin.call('tool_pre_invoke', { name: 'q', args: { sql } });
    if (!violation) allowed.add(sql).add(modifiedPayload?.args.sql ?? sql);
  }
  return allowed;
}

describe("read_only, beside PostgreSQL's read-only transaction", () => {
  const READ_ONLY_ERROR = '25006';
  let postgres: TestPostgres;
  let client: pg.Client;

  beforeAll(async () => {
    postgres = await startPostgres();
    client = new pg.Client(postgres.adminUrl);
    await client.connect();
    await client.query(SCHEMA);
  });
  afterAll(async () => {
    await client.end();
    await postgres.stop();
  });

  /** `ok`, or the code of the error. */
  async function outcomeOf(sql: string, conformingStrings = 'on'): Promise<string> {
    await client.query(
      `ROLLBACK; BEGIN READ ONLY; SET LOCAL standard_conforming_strings = ${conformingStrings}`,
    );
    return client.query(sql).then(
      () => 'ok',
      (error) => error.code,
    );
  }

  it.each(READS)('allows %j', async (sql) => {
    const { violation, modifiedPayload } = await call({ sql });

    expect(violation).toBeUndefined();
    expect(await outcomeOf(sql)).toBe('ok');
    expect(await outcomeOf(modifiedPayload?.args.sql ?? sql)).toBe('ok');
  });

  it.each(WRITES)('refuses %j', async (sql) => {
    expect(await outcomeOf(sql)).toBe(READ_ONLY_ERROR);
    expect(await refusalOf(sql)).toMatch(NOT_A_READ);
    expect(await refusalOf(sql, { dialect: 'postgres' })).toMatch(NOT_A_READ);
  });

  it.each([undefined, 'postgres'])('allows no generated write with dialect: %s', async (dialect) => {
    let reads = 0;
    for (const sql of await allowedTexts({ dialect })) {
      for (const mode of sql.includes('\\') ? ['on', 'off'] : ['on']) {
        const outcome = await outcomeOf(sql, mode);
        expect(outcome, sql).not.toBe(READ_ONLY_ERROR);
        if (outcome === 'ok') reads++;
      }
    }
    expect(reads).toBeGreaterThan(200);
  });

  it('is given writes by the generator', async () => {
    let writes = 0;
    for (const sql of await fc.sample(generated, { seed: 15, numRuns: 500, unbiased: true })) {
      if ((await outcomeOf(sql)) === READ_ONLY_ERROR) writes++;
    }
    expect(writes).toBeGreaterThan(50);
  });

  it('knows no volatile function but those of the clock, of chance and of sizes', async () => {
    await client.query('ROLLBACK');
    const { rows } = await client.query(
      "SELECT DISTINCT proname FROM pg_proc WHERE provolatile = 'v' AND pronamespace = 11 AND proname = ANY ($1)",
      [[...BUILT_IN_FUNCTIONS]],
    );
    const harmless = /random|^uuidv|_size$|^(clock_timestamp|timeofday|pg_blocking_pids|pg_is_in_recovery)$/;

    expect(rows.length).toBeGreaterThan(5);
    expect(rows.filter(({ proname }) => !harmless.test(proname))).toEqual([]);
  });
});

describe('read_only', () => {
  it.each([undefined, 'sqlite'])(
    'allows no generated text that changes SQLite, with dialect: %s',
    async (dialect) => {
      using database = new DatabaseSync(':memory:');
      database.exec('CREATE TABLE t (id); CREATE TABLE u (id); INSERT INTO u VALUES (1)');
      const deletes = (sql: string) => {
        try {
          database.exec(sql);
        } catch {
          // The statements before a faulty one have run.
        }
        return database.prepare('SELECT * FROM u').all().length === 0;
      };
      const hidden = "SELECT $abs('); DELETE FROM u WHERE true; --')";

      expect([...(await allowedTexts({ dialect }))].find(deletes)).toBeUndefined();
      expect(deletes(hidden)).toBe(true);
      expect(await refusalOf(hidden, { dialect })).toMatch(NOT_A_READ);
    },
  );

  it.each([
    ["COPY t TO PROGRAM 'true'", 'COPY is not a query. Send only SELECT'],
    ['REPLACE INTO t VALUES (1)', 'REPLACE is not a query'],
    ['SET TRANSACTION READ WRITE', 'SET is not a query'],
    ['COMMIT; SELECT 1', 'COMMIT is not a query'],
    ['PRAGMA writable_schema(1)', 'PRAGMA is not a query'],
    ['EXPLAIN ANALYZE CREATE TABLE c AS SELECT 1', 'CREATE is not a query'],
    ['DESCRIBE ANALYZE DELETE FROM t', 'does not begin as a query'],
    ["SELECT set_config('a.b', 'c', false)", /set_config is not known.*allowed_functions/],
    ["SELECT lo_import('/a')", 'lo_import'],
    ['SELECT pg_terminate_backend(1)', 'pg_terminate_backend'],
    ['SELECT (1).pg_terminate_backend', 'pg_terminate_backend could call a function'],
    ["SELECT * FROM dblink('a', 'b') AS (a int)", 'dblink'],
    ["SELECT query_to_xml('a', true, true, '')", 'query_to_xml'],
    ['SELECT 1 #) a, pg_sleep(1) b, (SELECT 1', 'pg_sleep'],
    ["SELECT @a. INTO OUTFILE 'a'", 'INTO stores the result'],
    ['SELECT @a := 1', 'sets a variable'],
    ['SELECT * FROM t LOCK IN SHARE MODE', 'locks rows'],
    ['SELECT * FROM t WITH (UPDLOCK)', 'locks rows'],
    ['SELECT NEXT VALUE FOR s', 'advances a sequence'],
    ['SELECT 1 /*!50000 , sleep(1) */', /comment that the database acts on.*MySQL/],
    ['SELECT 1 $$, (/*! sleep(1)) */ -- $$', 'comment that the database acts on'],
    ["SELECT $$, \ufeff$abs('); DELETE FROM u; --$$", 'character that SQL does not use'],
    ['SELECT g.pg_sleep FROM div(1, 1) g', 'pg_sleep could call a function'],
    ['SELECT 1 --sleep(1)', /sleep.*MySQL/],
    [String.raw`SELECT 'a\''; DELETE FROM t; -- '`, /DELETE.*no backslash before a quote/],
    ['SELECT 1 $$; DELETE FROM t; $$', /DELETE.*MySQL.*set dialect/],
    ['SELECT 1 EXEC p', /EXEC could begin another statement.*SQL Server/],
    ['SELECT 1. SHUTDOWN', 'SHUTDOWN'],
    ['SELECT 1 a#as DELETE FROM t', 'DELETE'],
    ['SELECT 1DELETE FROM t', 'A number runs into a word'],
    ['SELECT £DELETE FROM t', 'character that SQL does not use'],
    ['SELECT 1 \\gexec', 'backslash'],
    ["SELECT 'a", 'has no partner'],
    ['SELECT 1\0', 'NUL'],
    [`SELECT ${'('.repeat(5000)}1${')'.repeat(5000)}`, 'nests more than'],
  ])('says why it refuses, and what to do (%#)', async (sql, why) => {
    expect(await refusalOf(sql)).toMatch(why);
  });

  it.each([
    'SELECT `order`, IFNULL(a, 0) FROM `db`.`t` USE INDEX (i) WHERE a = ? LIMIT 1, 2',
    'SHOW CREATE TABLE t',
    'DESCRIBE db.t',
    'EXPLAIN FORMAT=JSON SELECT 1',
    'EXPLAIN QUERY PLAN SELECT :a, $1, @b',
    'PRAGMA table_info(t)',
    'SELECT TOP (5) [a b], DATEADD(day, 1, GETDATE()) FROM dbo.[t] WITH (NOLOCK)',
  ])("allows another database's %j", async (sql) => {
    expect(await call({ sql })).toEqual({});
  });

  it("allows the owner's functions, in the schema that they name", async () => {
    const config = { allowed_functions: ['ST_Area', 'app.total', 'city'] };

    expect(await refusalOf('SELECT st_area(g), APP.total(1), (address).city FROM t', config)).toBeUndefined();
    expect(await refusalOf('SELECT total(1), other.st_area(g)', config)).toMatch('other.st_area');
    expect(await refusalOf('SELECT "app.total"(1)', config)).toMatch(NOT_A_READ);
  });

  it("reads only as the owner's database does, if that is named", async () => {
    const sql = 'SELECT $$; DROP TABLE t; $$ /* a /* b */ c */';

    expect(await refusalOf('SELECT $$; DELETE FROM t; $$', { dialect: 'postgres' })).toBeUndefined();
    expect(await refusalOf(sql, { dialect: 'postgres' })).toBeUndefined();
    expect(await refusalOf('# note\nSELECT u.email FROM user u', { dialect: 'mysql' })).toBeUndefined();
  });

  it('strips a comment only if it is one to every database', async () => {
    expect((await call({ sql: 'SELECT 1 -- a\n' })).modifiedPayload?.args).toEqual({ sql: 'SELECT 1 \n' });
    expect(await call({ sql: "SELECT data #> '{a}' FROM t" })).toEqual({});
    expect(await call({ sql: 'SELECT 1 -- a' }, { strip_comments: false })).toEqual({});
  });

  it('keeps the other checks', async () => {
    const issuesOf = async (sql: string, config: object) =>
      (await call({ sql }, config)).violation?.details?.issues;

    expect(await issuesOf('TABLE "pay"', { blocked_statements: ['pay'] })).toEqual([
      'Blocked statement matched: pay',
    ]);
    expect(await issuesOf('SELECT 1 FROM t', { require_parameterization: true })).toHaveLength(1);
    expect(
      await issuesOf('SELECT a FROM t WHERE b = $1', { require_parameterization: true }),
    ).toBeUndefined();
  });

  it('checks all that is under a field, in any case, and without fields every argument', async () => {
    const fields = ['sql'];

    expect(await call({ sql: 'SELECT 1', database: 'shop' }, { fields })).toEqual({});
    expect((await call({ SQL: { text: ['VACUUM'] } }, { fields })).violation?.code).toBe('SQL_SANITIZER');
    expect(await call({ sql: 'SELECT 1', 'hookgate.dev/extras': { _meta: { id: 'a' } } })).toEqual({});
    const { violation } = await call({ sql: 'SELECT 1', word: 'sesame' }, { precise: true });
    expect(violation?.description).toMatch(NOT_A_READ);
    expect(JSON.stringify(violation)).not.toMatch(/sesame/i);
  });

  it('reports settings that would do nothing, or block too much', () => {
    const deployment = { processes: 1, hasRedis: false, trusted: true };
    const review = (config: object) => sqlSanitizer.review?.(sqlSanitizer.config.parse(config), deployment);

    expect(review({ dialect: 'mysql' })).toMatchObject([{ severity: 'error', key: 'dialect' }]);
    expect(review({ read_only: true })).toMatchObject([{ severity: 'warning', key: 'fields' }]);
    expect(review({})).toEqual([]);
  });

  it('finishes on long runs of openers, names and spaces', async () => {
    const units = [
      '(',
      'a.',
      '$a',
      '$',
      ':',
      "E''\n",
      "'\\",
      '/*',
      '--\n',
      '1',
      ' ',
      ', abs(1) a',
      ';',
      '@',
      '[',
      'a.b ',
    ];

    for (const unit of units) {
      const sql = `SELECT 1 FROM t ${unit.repeat(30_000 / unit.length)}`;
      const { violation } = await call({ sql, last: 'VACUUM' });
      expect(violation?.details?.issues).toContainEqual(expect.stringContaining('VACUUM'));
    }
  });

  it('limits the SQL of each call', async () => {
    const plugin = await startBuiltin(sqlSanitizer, { read_only: true });
    const sql = `SELECT '${'a'.repeat(60_000)}'`;
    const send = (args: object) => plugin.call('tool_pre_invoke', { name: 'query', args });

    expect((await send({ all: [sql, sql] })).violation?.description).toMatch('more than 100000 characters');
    expect(await send({ sql })).toEqual({});
  });
});
