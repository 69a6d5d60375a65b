import type { JsonObject } from '../../../util/json.ts';
import { defineBuiltin, type ConfigRemark } from '../define.ts';
import { EXTRAS_KEY } from '../shared/partial.ts';
import { textHandlers, type Subject } from '../shared/text-hooks.ts';
import type { Place } from '../shared/walk.ts';
import { config, type Config } from './config.ts';
import { Inspector, NOT_A_READ, type Inspection } from './inspect.ts';

const HOOKS = ['prompt_pre_fetch', 'tool_pre_invoke'] as const;
const MAX_ISSUES = 100;
/** Other calls wait while SQL is parsed, so one call may bring only so much. */
const MAX_READ_LENGTH = 100_000;
const TOO_LONG = `${NOT_A_READ} The call has more than ${MAX_READ_LENGTH} characters of SQL. Split it, or use parameters.`;

export const sqlSanitizer = defineBuiltin({
  name: 'sql_sanitizer',
  description: 'Blocks destructive SQL in arguments, and strips its comments.',
  kinds: [
    'cpex_sql_sanitizer.SQLSanitizerPlugin',
    'cpex_sql_sanitizer.sql_sanitizer.SQLSanitizerPlugin',
    'plugins.sql_sanitizer.sql_sanitizer.SQLSanitizerPlugin',
  ],
  hooks: HOOKS,
  config,
  actsBy: ({ block_on_violation }) => (block_on_violation ? 'blocking' : undefined),
  review,
  create(settings) {
    const inspector = new Inspector(settings);
    const isChosen = settings.read_only ? chooserOfReads(settings.fields) : chooserOf(settings.fields);

    return {
      handlers: textHandlers((subject) => {
        const inspect = settings.read_only
          ? readsOfOneCall(inspector)
          : (text: string) => inspector.inspect(text);
        const { issues, modifiedPayload } = inspectArguments(subject, isChosen, inspect);
        if (issues.length > 0 && settings.block_on_violation) {
          const violation = {
            code: 'SQL_SANITIZER',
            reason: 'Risky SQL detected',
            description:
              issues.find((issue) => issue.startsWith(NOT_A_READ)) ??
              `Potentially dangerous SQL detected in ${subject.kind} args`,
            details: { issues },
          };
          return { continueProcessing: false, violation };
        }
        const metadata = issues.length > 0 ? { sql_issues: issues } : undefined;
        if (modifiedPayload) return { modifiedPayload, metadata: { sql_sanitized: true, ...metadata } };
        return metadata && { metadata };
      }, HOOKS),
    };
  },
});

function review({ read_only, allowed_functions, dialect, fields }: Config): ConfigRemark[] {
  if (read_only) {
    const message = 'With read_only and no fields, any text argument that is not SQL is blocked. Set fields.';
    return fields ? [] : [{ severity: 'warning', key: 'fields', message }];
  }
  const given = { allowed_functions: allowed_functions.length > 0, dialect: dialect !== undefined };
  return Object.entries(given)
    .filter(([, isGiven]) => isGiven)
    .map(([key]) => ({
      severity: 'error',
      key,
      message: `${key} needs read_only: true. Set that, or remove it.`,
    }));
}

/** Says whether a value is SQL, or holds some, given whether the map or list around it does. */
type Chooser = (place: Place, isParentChosen: boolean) => boolean;

/** The items of a list, however deeply nested, go by the key of the outermost list. */
function chooserOf(fields: string[] | null): Chooser {
  const names = new Set(fields);
  return ({ key }, isParentChosen) => !fields || (typeof key === 'string' ? names.has(key) : isParentChosen);
}

/** Some servers match a key in any case, and some drivers take `{ text: sql }` in place of the SQL. */
function chooserOfReads(fields: string[] | null): Chooser {
  // A request's `_meta` is no argument, and would never pass for a query.
  if (!fields)
    return ({ key, depth }, isParentChosen) =>
      depth === 0 || (isParentChosen && !(depth === 1 && key === EXTRAS_KEY));
  const names = new Set(fields.map((field) => field.toUpperCase()));
  return ({ key }, isParentChosen) =>
    isParentChosen || (typeof key === 'string' && names.has(key.toUpperCase()));
}

function readsOfOneCall(inspector: Inspector): (text: string) => Inspection {
  let length = 0;
  return (sql) => {
    length += Math.max(sql.length, 1);
    return length > MAX_READ_LENGTH ? { issues: [TOO_LONG], sql } : inspector.inspectAsRead(sql);
  };
}

function inspectArguments(
  subject: Subject,
  isChosen: Chooser,
  inspect: (text: string) => Inspection,
): { issues: string[]; modifiedPayload: JsonObject | undefined } {
  const issues: string[] = [];
  const chosen = new Set<Place | undefined>();

  const modifiedPayload = subject.walk({
    container(_size, place) {
      if (isChosen(place, chosen.has(place.parent))) chosen.add(place);
    },
    text(text, place) {
      if (!isChosen(place, chosen.has(place.parent))) return undefined;
      const inspection = inspect(text);
      issues.push(...inspection.issues.slice(0, MAX_ISSUES - issues.length));
      return inspection.sql;
    },
  });
  return { issues, modifiedPayload };
}
