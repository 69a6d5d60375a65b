import { wordSet } from '../../../../util/words.ts';

export const QUERY_STARTS = wordSet('select with values table');

/** These can stand inside a query's brackets, and write. */
export const WRITES = wordSet('insert update delete merge');

/** The only words that a message may quote, since the text may be an argument that is no SQL at all. */
export const COMMANDS = wordSet(`
  alter analyze attach begin call checkpoint close cluster comment commit copy create deallocate declare delete
  detach discard do drop exec execute fetch flush grant import insert kill listen load lock merge notify pragma
  prepare reassign refresh reindex release rename replace reset revoke rollback savepoint set start truncate
  unlock update use vacuum
`);

/** SQL Server needs no semicolon, so each of these can begin a new statement in the middle of a query. */
export const SQL_SERVER_COMMANDS = wordSet(`
  add alter backup begin bulk checkpoint commit conversation create dbcc deallocate declare delete deny drop dump
  exec execute go grant insert kill merge raiserror receive reconfigure restore revert revoke rollback save set
  setuser shutdown trigger truncate update updatetext use waitfor while writetext
`);

/** SQL Server reserves these, and ends no statement with them. What follows is a name, or a syntax error. */
export const BEFORE_AN_OPERAND = wordSet(`
  select distinct from join on where and or not by having case when then else between like
  , = < > + - / | \`
`);

export const LOCK_HINTS = wordSet('updlock xlock tablock tablockx holdlock');

/** PostgreSQL reserves them all, so none can be a table's alias. */
export const AFTER_FROM = wordSet(
  'where group having window order limit offset fetch for union intersect except',
);

/** Functions that are called without brackets, which PostgreSQL also takes for a table of one value. */
export const BARE_FUNCTIONS = wordSet(`
  user current_user session_user system_user current_role current_catalog current_schema current_date current_time
  current_timestamp localtime localtimestamp
`);

/** Before a bracket, these are syntax and not the name of a function. */
export const BEFORE_A_BRACKET = wordSet(`
  select from where and or not in exists any all some on using join lateral apply as by over filter group union
  intersect except distinct case when then else between symmetric like ilike to escape having limit offset first next
  rows range groups row array values sets rollup cube zone interval for with top only repeatable bernoulli system
  both leading trailing placing overlaps variadic index key partition columns passing against div xor regexp rlike is
  pivot unpivot option
`);

export const EXPLAIN_OPTIONS = wordSet(
  'analyze analyse verbose query plan extended format = json tree traditional',
);

/** SQLite's pragmas that only describe a schema. */
export const READING_PRAGMAS = wordSet(`
  table_info table_xinfo table_list index_list index_info index_xinfo foreign_key_list database_list
`);
