import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import { sqlSanitizer } from '../../src/plugins/builtins/sql-sanitizer/index.ts';
import { startBuiltin } from '../support/builtins.ts';
import { deliberate } from './harness/deliberate.ts';
import { runPublished } from './harness/index.ts';

const KIND = 'cpex_sql_sanitizer.sql_sanitizer.SQLSanitizerPlugin';
const DROP = 'Blocked statement matched: \\bDROP\\b';
const DELETE = 'DELETE without WHERE clause';
const UPDATE = 'UPDATE without WHERE clause';

interface Case {
  config: JsonObject;
  hook: 'tool_pre_invoke' | 'prompt_pre_fetch';
  args: JsonObject;
}

async function compare(cases: Case[]) {
  const payloadOf = ({ hook, args }: Case) =>
    hook === 'tool_pre_invoke' ? { name: 'query', args } : { prompt_id: 'query', args };
  const published = await runPublished(cases.map((one) => ({ ...one, kind: KIND, payload: payloadOf(one) })));
  const plugins = new Map<JsonObject, Awaited<ReturnType<typeof startBuiltin>>>();

  const results = [];
  for (const [index, one] of cases.entries()) {
    const plugin = plugins.get(one.config) ?? (await startBuiltin(sqlSanitizer, one.config));
    plugins.set(one.config, plugin);
    const ours = await plugin.call(one.hook, payloadOf(one));
    const theirs = published[index] ?? {};
    expect(theirs.error).toBeUndefined();
    const { code, reason, description, details } = theirs.violation ?? {};
    results.push({
      input: JSON.stringify(one),
      ours: {
        violation: ours.violation,
        args: (ours.modifiedPayload as JsonObject | undefined)?.args,
        metadata: ours.metadata ?? {},
      },
      theirs: {
        violation: theirs.violation ? { code, reason, description, details } : undefined,
        args: theirs.modified_payload?.args,
        metadata: theirs.metadata ?? {},
      },
    });
  }
  return results;
}

function issuesOf(outcome: { violation?: { details?: JsonObject | null }; metadata: JsonObject }) {
  return (outcome.violation?.details?.issues ?? outcome.metadata.sql_issues ?? []) as string[];
}

const config = fc.record(
  {
    fields: fc.constantFrom(null, ['sql'], ['sql', 'query', 'statement']),
    blocked_statements: fc.constantFrom([], ['\\bcreate\\b', '^\\s*insert'], ['(?i)pg_\\w+', 'users$', "''"]),
    block_delete_without_where: fc.boolean(),
    block_update_without_where: fc.boolean(),
    strip_comments: fc.boolean(),
    require_parameterization: fc.boolean(),
    block_on_violation: fc.boolean(),
  },
  { requiredKeys: [], noNullPrototype: true },
);
const anyConfig = fc.constantFrom<JsonObject>({}, ...(await fc.sample(config, { seed: 1, numRuns: 60 })));

const table = fc.constantFrom(
  'users',
  'app.orders',
  '"Order Lines"',
  '`t1`',
  '[dbo].[t]',
  'données',
  'pg_user',
);
const VALUES = [
  ['1', '-2.5e3', '0xff', '$1', ':name', '?', '%s', '{id}', 'a + b', 'dropped', 'NULL'],
  ["'x'", "''", "'it''s'", "'DROP TABLE t; -- #'", "'where'", "'/* é */'"],
].flat();
const value = fc.constantFrom(...VALUES);
const where = fc.option(
  value.map((text) => ` WHERE id = ${text}`),
  { nil: '', freq: 2 },
);
const PROSE = ['update the notes', 'delete the draft', 'a grant of 5', 'see issue #12', 'hello', ''];
const statement = fc
  .tuple(table, value, where)
  .chain(([name, text, filter]) =>
    fc.constantFrom(
      `SELECT ${text} FROM ${name}${filter}`,
      `select a,\n  b from ${name}${filter} order by a`,
      `INSERT INTO ${name} VALUES (${text})`,
      `UPDATE ${name} SET a = ${text}${filter}`,
      `update only ${name} as t\nset a = ${text}${filter}`,
      `DELETE FROM ${name}${filter}`,
      `  delete from ${name}${filter}`,
      `DROP TABLE ${name}`,
      `truncate ${name}`,
      `Alter Table ${name} drop column a`,
      `GRANT SELECT ON ${name} TO app`,
      `revoke all on ${name} from app`,
      `CREATE TABLE ${name} (a int REFERENCES b ON DELETE CASCADE)`,
      ...PROSE,
    ),
  );
const comment = fc.constantFrom('', '', '', ' -- note\n', ' # drop it\n', ' /* DROP it */ ', ' /*+ hint */ ');
const script = fc
  .array(fc.tuple(statement, comment), { minLength: 1, maxLength: 3 })
  .map((parts) => parts.map((part) => part.join('')).join(';\n'));
const ordinaryCase = fc
  .tuple(anyConfig, script, script, fc.nat(5))
  .map(([settings, first, second, shape]): Case => {
    const flat = { sql: first, note: second };
    const nested = [{ query: [first, [second]] }, { batch: [{ sql: first, n: 1 }], sql: { text: second } }];
    return {
      config: settings,
      hook: shape === 5 ? 'prompt_pre_fetch' : 'tool_pre_invoke',
      args: nested[shape] ?? flat,
    };
  });

const TOKENS = [
  ['DROP', 'drop', 'DELETE', 'FROM', 'UPDATE', 'SET', 'WHERE', 'SELECT', 'ONLY', 'AS', 't', 'é', '1'],
  [' ', ' ', ' ', ' ', ' ', '\n', '\r', ';', "'", '"', '`', '[', ']', '(', ')', '\\', '$$', '.', '='],
  ['--', '#', '/*', '*/', '/*!', '/**/', '+', '{', '}', '%s', '$1', 'UPDATE t SET ', 'DELETE FROM t '],
].flat();
const soup = fc
  .array(fc.constantFrom(...TOKENS), { minLength: 1, maxLength: 16, size: 'max' })
  .map((tokens) => tokens.join(''));

function toolCall(sql: string, settings: JsonObject = {}): Case {
  return { config: settings, hook: 'tool_pre_invoke', args: { sql } };
}

/** With comments kept, the published plugin reads them as code, so they hide a statement's end. */
function seesPastAComment(input: string, ours: string[], theirs: string[]): boolean {
  const extra = ours.filter((issue) => !theirs.includes(issue));
  return (
    input.includes('"strip_comments":false') &&
    /users (?:--|#|\/\*)/.test(input) &&
    theirs.every((issue) => ours.includes(issue)) &&
    extra.length > 0 &&
    extra.every((issue) => issue.endsWith('users$'))
  );
}

describe('sql_sanitizer beside the published plugin', () => {
  it('gives the same verdict, edits and metadata for ordinary SQL and prose', async () => {
    deliberate('a kept comment is not read as code');
    const results = await compare(await fc.sample(ordinaryCase, { seed: 2, numRuns: 1200 }));

    for (const { input, ours, theirs } of results) {
      if (!seesPastAComment(input, issuesOf(ours), issuesOf(theirs))) expect(ours, input).toEqual(theirs);
    }
    expect(results.filter(({ ours }) => ours.violation).length).toBeGreaterThan(200);
    expect(results.filter(({ ours }) => ours.args).length).toBeGreaterThan(100);
  });

  it('reports every issue that it reports, in any jumble of quotes and comments', async () => {
    const cases = await fc.sample(fc.tuple(soup, anyConfig), { seed: 3, numRuns: 1500 });

    const results = await compare(cases.map(([sql, settings]) => toolCall(sql, settings)));

    for (const { input, ours, theirs } of results) {
      expect(issuesOf(ours), input).toEqual(expect.arrayContaining(issuesOf(theirs)));
    }
    expect(results.filter(({ theirs }) => issuesOf(theirs).length > 0).length).toBeGreaterThan(200);
  });

  it('catches the statements that get past it', async () => {
    deliberate(
      'quotes and comments are read as four databases read them',
      "a subquery's WHERE does not count",
    );
    const evasions: [string, string, JsonObject?][] = [
      ['DROP/**/TABLE users', DROP],
      [`SELECT "it's"; DROP TABLE users; SELECT "it's"`, DROP],
      ["SELECT 'a\\''; DROP TABLE users; SELECT ''", DROP],
      ["SELECT $$'$$; DROP TABLE users; SELECT $$'$$", DROP],
      ["x'; DROP TABLE users", DROP],
      ['SELECT 1 # 2; DROP TABLE users', DROP],
      ["-- it's\nDROP TABLE users", DROP, { strip_comments: false }],
      ['/* x */ DELETE FROM users', DELETE, { strip_comments: false }],
      ['DELETE FROM users -- WHERE', DELETE, { strip_comments: false }],
      ['DELETE FROM users AS `WHERE`', DELETE],
      ['WITH gone AS (DELETE FROM users RETURNING id) SELECT * FROM gone WHERE id = 1', DELETE],
      ['UPDATE users SET a = (SELECT 1 WHERE true)', UPDATE],
      ['UPDATE users, orders SET a = 1', UPDATE],
      ['DROP TABLE t', 'Blocked statement matched: (?:drop)', { blocked_statements: ['(?:drop)'] }],
    ];

    const results = await compare(evasions.map(([sql, , settings]) => toolCall(sql, settings)));

    expect(results.map(({ theirs }) => issuesOf(theirs))).toEqual(evasions.map(() => []));
    expect(results.map(({ ours }) => issuesOf(ours))).toEqual(evasions.map(([, issue]) => [issue]));
  });

  it('leaves a space where removing a comment would join two tokens', async () => {
    deliberate('a removed comment leaves a space where two tokens would join');
    const [result] = await compare([toolCall('DELETE FROM users -/**/- WHERE id')]);

    expect(result?.theirs.args).toEqual({ sql: 'DELETE FROM users -- WHERE id' });
    expect(result?.ours.args).toEqual({ sql: 'DELETE FROM users - - WHERE id' });
  });
});
