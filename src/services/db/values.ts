import pg, { type CustomTypesConfig } from 'pg';

type Parser = (text: string) => unknown;

const asText: Parser = (text) => text;
const asJson: Parser = (text) => JSON.parse(text) as unknown;
const asBoolean: Parser = (text) => text === 't';
const asInteger: Parser = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : text);
const asFloat: Parser = (text) => (Number.isFinite(Number(text)) ? Number(text) : text);

function builtIn(oid: number): Parser {
  return (pg.types.getTypeParser as (oid: number) => Parser)(oid);
}

const splitArray = builtIn(1009);
const parseTime = builtIn(1184);

const asInstant: Parser = (text) => {
  const time = parseTime(text);
  return time instanceof Date && !Number.isNaN(time.getTime()) ? time.toISOString() : text;
};

/** The oids of a type and of its array, and how to read it. */
const TYPES: Record<string, [number, number, Parser]> = {
  boolean: [16, 1000, asBoolean],
  smallint: [21, 1005, asInteger],
  integer: [23, 1007, asInteger],
  bigint: [20, 1016, asInteger],
  real: [700, 1021, asFloat],
  double: [701, 1022, asFloat],
  json: [114, 199, asJson],
  jsonb: [3802, 3807, asJson],
  timestamptz: [1184, 1185, asInstant],
  text: [25, 1009, asText],
  varchar: [1043, 1015, asText],
  uuid: [2950, 2951, asText],
  numeric: [1700, 1231, asText],
  date: [1082, 1182, asText],
};

function parseItems(value: unknown, parse: Parser): unknown {
  if (Array.isArray(value)) return value.map((item) => parseItems(item, parse));
  return typeof value === 'string' ? parse(value) : value;
}

const PARSERS = new Map(
  Object.values(TYPES).flatMap(([oid, arrayOid, parse]): [number, Parser][] => [
    [oid, parse],
    [arrayOid, (text) => parseItems(splitArray(text), parse)],
  ]),
);

/** Every value becomes JSON. What has no faithful form there stays PostgreSQL's text. */
export const JSON_TYPES = { getTypeParser: (oid: number) => PARSERS.get(oid) ?? asText } as CustomTypesConfig;
