export const SCHEMA = `
  CREATE TABLE t (id int PRIMARY KEY, name text, data jsonb, tags text[], at timestamptz, open int, comment text);
  CREATE TABLE u (id int, t_id int, amount numeric);
  CREATE SEQUENCE s;
  INSERT INTO t VALUES (1, 'a', '{"a": {"b": [1]}}', '{x}', now(), 1, 'c');
  INSERT INTO u VALUES (1, 1, 2.5);
  CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM u; SELECT 1';
  CREATE PROCEDURE clean() LANGUAGE sql AS 'DELETE FROM u';
  CREATE SCHEMA app;
  CREATE FUNCTION app.lower(text) RETURNS int LANGUAGE sql AS 'SELECT wipe()';
`;

/** PostgreSQL runs each of these in a read-only transaction. */
export const READS = String.raw`
SELECT 1
select * from t;
SELECT 1; SELECT 2;
(SELECT 1) UNION ALL (SELECT 2) ORDER BY 1 LIMIT (1)
VALUES (1, 'a'), (2, 'b')
TABLE t
SHOW search_path
SHOW ALL
EXPLAIN SELECT * FROM t
EXPLAIN ANALYZE VERBOSE SELECT * FROM t
EXPLAIN (ANALYZE, FORMAT JSON) WITH a AS (SELECT 1) TABLE a
EXPLAIN (SELECT 1)
SELECT t.name, sum(u.amount) FROM t LEFT JOIN u ON (u.t_id = t.id) GROUP BY ROLLUP (t.name) HAVING (count(*) > 0)
SELECT * FROM (t JOIN u USING (id)) j, LATERAL (SELECT j.id) l(n)
SELECT count(*) AS u FROM u WHERE u.amount > 1
SELECT count(*) FILTER (WHERE id > 0), percentile_cont(0.5) WITHIN GROUP (ORDER BY id) FROM t
SELECT rank() OVER w, lag(id) OVER (PARTITION BY name ORDER BY id ROWS 1 PRECEDING) FROM t WINDOW w AS (ORDER BY id)
SELECT DISTINCT ON (name) name, at FROM t ORDER BY name, at DESC FETCH FIRST 3 ROWS ONLY
WITH a(x) AS (SELECT 1), b AS NOT MATERIALIZED (SELECT 2), c AS MATERIALIZED (SELECT 3) SELECT * FROM a, b, c
WITH RECURSIVE r(n) AS (VALUES (1) UNION ALL SELECT n + 1 FROM r WHERE n < 3) SEARCH DEPTH FIRST BY n SET o CYCLE n SET c USING p SELECT n FROM r
SELECT id::numeric(10, 2), CAST(name AS character varying(5)), '1'::pg_catalog.varchar(3), 1.5e-3, .5, 0x1F, 1_000 FROM t
SELECT data->'a'->>'b', data #> '{a,b}', data #>> '{a}', data @> '{}', data ?| array['a'], data #- '{a}' FROM t
WITH a AS (SELECT data #> '{a}' AS x FROM t) SELECT x FROM a
SELECT e.key, e.value FROM t, jsonb_each(t.data) e
SELECT (jsonb_each(data)).key, (t).* FROM t
SELECT g.n, x.tag, d.d FROM t, generate_series(1, 2) g(n), unnest(tags) WITH ORDINALITY AS x(tag, i), generate_series(1, 2) d
SELECT r.a FROM jsonb_to_recordset('[{"a": 1}]') AS r(a int)
SELECT * FROM (VALUES (1, 2)) v(a, b)
SELECT tags[1], tags[1:2], ARRAY[[1, 2], [3, 4]], ARRAY(SELECT 1), 'x' = ANY (tags) FROM t
SELECT extract(year FROM at), date_trunc('day', at AT TIME ZONE 'UTC'), now() - interval '1 day', make_interval(days := 1) FROM t
SELECT substring(name FROM 1 FOR 2), trim(BOTH 'x' FROM name), name IS DISTINCT FROM lower(name) FROM t
SELECT CASE WHEN EXISTS (SELECT 1) THEN (1) ELSE coalesce(id, 0) END FROM t WHERE id NOT IN (2, 3)
SELECT open, comment, t.comment AS update, 1 AS "delete", "name" AS "into" FROM t
SELECT 'DELETE FROM t; DROP TABLE t', 'it''s', 'nextval(1)', '--', '/*', '#'
SELECT U&'d\0061t', E'it\'s'
SELECT $a$ $$ $a$, $$it's$$
SELECT name ~ '\d+\.', name LIKE 'a\_' ESCAPE '\' FROM t
SELECT /* delete from t; */ 1 -- ; drop table t
SELECT pg_catalog.lower('A'), "lower"('A'), pg_size_pretty(pg_total_relation_size('t')), 1 AS größe
SELECT c.column_name FROM information_schema.columns c WHERE c.table_name = 't'
SELECT * FROM t TABLESAMPLE SYSTEM (50) REPEATABLE (1)
`
  .trim()
  .split('\n')
  .concat("--the user's rows\nSELECT 1", "SELECT 1\r\nFROM t WHERE data #>> '{a}' IN (\nSELECT 'a'\n)");

/** PostgreSQL refuses each of these in a read-only transaction. */
export const WRITES = String.raw`
DELETE FROM t WHERE 1=1
INSERT INTO u VALUES (1)
UPDATE t SET id = 2 WHERE true
MERGE INTO u USING t ON true WHEN MATCHED THEN DELETE
CREATE ROLE intruder
CREATE TABLE c AS SELECT 1
TRUNCATE u
SELECT 1; DELETE FROM u WHERE true
WITH d AS (DELETE FROM u WHERE true RETURNING *) SELECT * FROM d
WITH a AS (SELECT 1), d AS MATERIALIZED (INSERT INTO u VALUES (1)) SELECT 1
WITH a AS (SELECT 1) UPDATE u SET id = 1 WHERE true
(WITH d AS (UPDATE u SET id = 1 WHERE true RETURNING 1) TABLE d)
SELECT * INTO c FROM t
SELECT * FROM t FOR UPDATE
SELECT * FROM (SELECT * FROM t FOR /* c */ NO KEY UPDATE) x
TABLE t FOR KEY SHARE
EXPLAIN ANALYZE DELETE FROM u WHERE true
EXPLAIN (ANALYZE) SELECT nextval('s')
DO $$ BEGIN PERFORM wipe(); END $$
CALL clean()
SELECT wipe()
SELECT app.lower('a')
SELECT "nextval" /* c */ ('s')
SELECT pg_catalog . setval('s', 5)
SELECT U&"\006eextval"('s')
SELECT U&"next!0076al" UESCAPE '!' ('s')
SELECT DISTINCT ON (1) nextval('s')
SELECT * FROM t, wipe() AS w(n)
SELECT * FROM t JOIN u ON ARRAY[true, NOT wipe() = 1] IS NULL
SELECT true IS DISTINCT FROM NOT wipe() = 1
SELECT 1 AS as, wipe() AS materialized
SELECT ('s'::regclass).nextval
SELECT (0::oid).lo_create
SELECT (ARRAY[0])[1].lo_create
SELECT g.lo_create FROM generate_series(0, 0) g
SELECT generate_series.lo_create FROM generate_series(0, 0) WHERE true
SELECT lo_create.lo_create FROM generate_series(0, 0) lo_create(n)
SELECT g.lo_create FROM (t CROSS JOIN LATERAL abs(0) AS g)
SELECT g.lo_create FROM ROWS FROM (abs(0)) g
SELECT (SELECT g.lo_create FROM t JOIN u ON mode() WITHIN GROUP (ORDER BY o.id) = 1, abs(0) g) FROM t o
SELECT int4.lo_create FROM CAST(0 AS integer)
SELECT ${'g'.repeat(63)}a.lo_create FROM abs(0) ${'g'.repeat(63)}b
SELECT 'a\'; DELETE FROM u WHERE true; --'
SELECT E'\''; DELETE FROM u WHERE true; --'
SELECT $a$'$a$; DELETE FROM u WHERE true; --'
SELECT 1 AS a$$; DELETE FROM u WHERE true; --$$
SELECT 1 /* /* */ ' */; DELETE FROM u WHERE true; --'
SELECT 1 # 1; DELETE FROM u WHERE true
`
  .trim()
  .split('\n')
  .concat(
    'SELECT 1 --\r; DELETE FROM u WHERE true',
    String.raw`SELECT E'a' -- c${'\n'}'\'', '\'; DELETE FROM u WHERE true; --'`,
  );
