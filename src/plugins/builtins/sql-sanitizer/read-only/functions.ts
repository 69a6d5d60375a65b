import { wordSet } from '../../../../util/words.ts';
import { foldCase } from './tree.ts';

/** Built-in functions that change nothing, take no lock, do not sleep, and neither run SQL nor open a file. */
const HARMLESS = {
  aggregates: `
    any_value array_agg avg bit_and bit_or bit_xor bool_and bool_or corr count covar_pop covar_samp every grouping
    max min mode percentile_cont percentile_disc range_agg range_intersect_agg regr_avgx regr_avgy regr_count
    regr_intercept regr_r2 regr_slope regr_sxx regr_sxy regr_syy stddev stddev_pop stddev_samp string_agg sum
    var_pop var_samp variance`,
  windows:
    'cume_dist dense_rank first_value lag last_value lead nth_value ntile percent_rank rank row_number',
  conditions: 'cast coalesce greatest least nullif num_nonnulls num_nulls',
  numbers: `
    abs acos acosh asin asinh atan atan2 atanh cbrt ceil ceiling cos cosd cosh cot degrees div erf erfc exp factorial
    floor gcd lcm ln log log10 min_scale mod pi pow power radians random random_normal round scale sign sin sind sinh
    sqrt tan tand tanh trim_scale trunc width_bucket`,
  text: `
    ascii bit_count bit_length btrim casefold char_length character_length chr concat concat_ws convert convert_from
    convert_to crc32 decode encode format get_bit get_byte initcap left length lower lpad ltrim md5 normalize
    octet_length overlay parse_ident position quote_ident quote_literal quote_nullable regexp_count regexp_instr
    regexp_like regexp_match regexp_matches regexp_replace regexp_split_to_array regexp_split_to_table regexp_substr
    repeat replace reverse right rpad rtrim sha224 sha256 sha384 sha512 split_part starts_with string_to_array
    string_to_table strpos substr substring to_ascii to_bin to_char to_hex to_number to_oct translate trim unistr upper
    gen_random_uuid uuidv4 uuidv7 uuid_extract_timestamp uuid_extract_version`,
  time: `
    age clock_timestamp current_time current_timestamp date_add date_bin date_part date_subtract date_trunc extract
    isfinite justify_days justify_hours justify_interval localtime localtimestamp make_date make_interval make_time
    make_timestamp make_timestamptz now statement_timestamp timeofday timezone to_date to_timestamp
    transaction_timestamp`,
  arraysAndRanges: `
    array_append array_cat array_dims array_fill array_length array_lower array_ndims array_position array_positions
    array_prepend array_remove array_replace array_reverse array_sort array_to_string array_upper cardinality
    generate_series generate_subscripts trim_array unnest daterange int4range int8range numrange tsrange tstzrange
    isempty lower_inc lower_inf upper_inc upper_inf range_merge enum_first enum_last enum_range`,
  json: `
    array_to_json row_to_json to_json to_jsonb json json_agg json_array json_array_elements json_array_elements_text
    json_array_length json_arrayagg json_build_array json_build_object json_each json_each_text json_exists
    json_extract_path json_extract_path_text json_object json_object_agg json_object_keys json_objectagg
    json_populate_record json_populate_recordset json_query json_scalar json_serialize json_strip_nulls json_table
    json_to_record json_to_recordset json_typeof json_value jsonb_agg jsonb_array_elements jsonb_array_elements_text
    jsonb_array_length jsonb_build_array jsonb_build_object jsonb_each jsonb_each_text jsonb_exists jsonb_extract_path
    jsonb_extract_path_text jsonb_insert jsonb_object jsonb_object_agg jsonb_object_keys jsonb_path_exists
    jsonb_path_match jsonb_path_query jsonb_path_query_array jsonb_path_query_first jsonb_populate_record
    jsonb_populate_recordset jsonb_pretty jsonb_set jsonb_set_lax jsonb_strip_nulls jsonb_to_record
    jsonb_to_recordset jsonb_typeof`,
  searchAndXml: `
    phraseto_tsquery plainto_tsquery setweight to_tsquery to_tsvector ts_headline ts_rank ts_rank_cd
    websearch_to_tsquery xmlagg xmlattributes xmlconcat xmlelement xmlforest xpath xpath_exists`,
  networksAndGeometry:
    'abbrev broadcast family host masklen netmask network area box center circle point polygon',
  types: `
    binary bit bool char character date datetime datetime2 decimal float float4 float8 int2 int4 int8 nchar numeric
    nvarchar second text time timestamp timestamptz varbinary varchar varying`,
  catalog: `
    col_description current_database current_schema current_schemas current_setting format_type has_column_privilege
    has_database_privilege has_schema_privilege has_table_privilege obj_description pg_backend_pid pg_blocking_pids
    pg_column_size pg_database_size pg_encoding_to_char pg_function_is_visible pg_get_constraintdef pg_get_expr
    pg_get_function_arguments pg_get_function_identity_arguments pg_get_function_result pg_get_functiondef
    pg_get_indexdef pg_get_partkeydef pg_get_serial_sequence pg_get_triggerdef pg_get_userbyid pg_get_viewdef
    pg_has_role pg_indexes_size pg_input_is_valid pg_is_in_recovery pg_postmaster_start_time pg_relation_size
    pg_size_bytes pg_size_pretty pg_table_is_visible pg_table_size pg_total_relation_size pg_type_is_visible
    pg_typeof shobj_description to_regclass to_regtype version`,
  mysql: `
    adddate convert_tz curdate curtime database date_format date_sub datediff day dayname dayofmonth dayofweek
    dayofyear field find_in_set from_unixtime group_concat hex hour if ifnull instr isnull json_contains json_extract
    json_keys json_length json_type json_unquote json_valid last_day lcase locate log2 match mid minute month
    monthname quarter rand sha1 sha2 std str_to_date subdate substring_index time_to_sec timediff timestampadd
    timestampdiff truncate ucase unhex unix_timestamp utc_timestamp uuid week weekday year yearweek`,
  sqlite: `
    glob iif json_group_array json_group_object json_tree julianday pragma_table_info printf quote sqlite_version
    strftime total typeof unicode unixepoch`,
  sqlServer: `
    charindex choose count_big datalength dateadd datefromparts datename datepart datetrunc db_name eomonth getdate
    getutcdate isjson isnumeric len newid object_id object_name openjson patindex replicate schema_name square stdev
    stdevp string_split stuff sysdatetime try_cast try_convert`,
};

export const BUILT_IN_FUNCTIONS = wordSet(Object.values(HARMLESS).join(' '));

/** Says whether a function may be called, given the parts of its name. */
export type FunctionTest = (path: readonly string[]) => boolean;

export function functionTest(allowed: readonly string[]): FunctionTest {
  const extra = new Set(allowed.flatMap((name) => [name, foldCase(name)]));
  return (path) => {
    if (path.some((part) => part.includes('.'))) return false;
    const name = path.join('.');
    // Another schema's `lower` is another function.
    return extra.has(name) || BUILT_IN_FUNCTIONS.has(name.replace(/^pg_catalog\./, ''));
  };
}
