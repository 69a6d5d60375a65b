import type { JsonObject } from '../../../api/json.ts';
import { defineBuiltin } from '../define.ts';
import { textHandlers, type Subject } from '../shared/text-hooks.ts';
import type { Place } from '../shared/walk.ts';
import { config } from './config.ts';
import { Inspector } from './inspect.ts';

const HOOKS = ['prompt_pre_fetch', 'tool_pre_invoke'] as const;
const MAX_ISSUES = 100;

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
  create(settings) {
    const inspector = new Inspector(settings);
    const fields = settings.fields && new Set(settings.fields);

    return {
      handlers: textHandlers((subject) => {
        const { issues, modifiedPayload } = inspectArguments(subject, inspector, fields);
        if (issues.length > 0 && settings.block_on_violation) {
          const violation = {
            code: 'SQL_SANITIZER',
            reason: 'Risky SQL detected',
            description: `Potentially dangerous SQL detected in ${subject.kind} args`,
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

function inspectArguments(
  subject: Subject,
  inspector: Inspector,
  fields: ReadonlySet<string> | null,
): { issues: string[]; modifiedPayload: JsonObject | undefined } {
  const issues: string[] = [];
  // The items of a list, however deeply nested, go by the key of the outermost list.
  const chosen = new Set<Place | undefined>();
  const isChosen = ({ key, parent }: Place): boolean =>
    !fields || (typeof key === 'string' ? fields.has(key) : chosen.has(parent));

  const modifiedPayload = subject.walk({
    container(_size, place) {
      if (fields && isChosen(place)) chosen.add(place);
    },
    text(text, place) {
      if (!isChosen(place)) return undefined;
      const inspection = inspector.inspect(text);
      issues.push(...inspection.issues.slice(0, MAX_ISSUES - issues.length));
      return inspection.sql;
    },
  });
  return { issues, modifiedPayload };
}
