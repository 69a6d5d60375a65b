import { isDeepStrictEqual } from 'node:util';
import type { FromSecret } from '../../api/fields/common.ts';
import type { RestTool } from '../../api/fields/rest-tool.ts';
import { secretUses } from '../../compile/secret-refs.ts';
import { inSnakeCase, snakeCase } from '../../import/rest/contextforge-tool.ts';
import { convertTool } from '../../import/rest/contextforge.ts';
import { review, ToolDraft, toolOf } from '../../import/rest/draft.ts';
import type { JsonObject } from '../../util/json.ts';
import { formatProblem } from '../../util/problems.ts';
import type { StoredTool } from '../access.ts';
import { invalid } from '../failure.ts';
import { MASK } from './schemas.ts';
import { authOf, showTool, validPart } from './show.ts';

export interface EditedTool {
  tool: StoredTool;
  /** The credentials that came with the edit, for the Secret that the tool now names. */
  secretValues: Record<string, string>;
  warnings: string[];
}

/** The fields of a REST tool that each of ContextForge's decides alone. Headers and credentials are merged. */
const DECIDES: Record<string, readonly (keyof RestTool)[]> = {
  name: ['name'],
  title: ['title'],
  display_name: ['title'],
  description: ['description'],
  annotations: ['annotations'],
  tags: ['tags'],
  deprecated: ['deprecated'],
  request_type: ['method'],
  url: ['url', 'baseUrl', 'pathTemplate'],
  base_url: ['baseUrl'],
  path_template: ['pathTemplate'],
  query_mapping: ['queryMapping'],
  header_mapping: ['headerMapping'],
  timeout_ms: ['timeoutMs'],
  expose_passthrough: ['exposePassthrough'],
  allowlist: ['allowlist'],
  plugin_chain_pre: ['pluginChainPre'],
  plugin_chain_post: ['pluginChainPost'],
  jsonpath_filter: ['jsonpathFilter'],
  input_schema: ['inputSchema'],
  output_schema: ['outputSchema'],
};

function withSnakeCaseKeys(object: object): JsonObject {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [snakeCase(key), value]));
}

function converted(fields: JsonObject, secretName: string): ToolDraft {
  const { id: _id, warnings: _warnings, ...given } = inSnakeCase(fields);
  const draft = new ToolDraft(typeof given.name === 'string' ? given.name : '', [], secretName);
  convertTool(given, draft);
  if (draft.refusals.length > 0) throw invalid(draft.refusals);
  for (const [key, value] of draft.secretValues) if (value === MASK) draft.secretValues.delete(key);
  return draft;
}

function finished(draft: ToolDraft, fields: JsonObject): EditedTool {
  const entries = Object.entries(fields).filter(([, value]) => value !== undefined);
  const tool = { name: draft.name, ...Object.fromEntries(entries) };
  review(draft, tool);

  const secretValues: Record<string, string> = {};
  for (const { ref } of secretUses(tool).filter((use) => use.ref.name === draft.secret.name)) {
    const value = draft.secretValues.get(ref.key);
    if (value === undefined) draft.refuse(['auth'], `Give the value of its credential "${ref.key}".`);
    else secretValues[ref.key] = value;
  }
  if (draft.refusals.length > 0) throw invalid(draft.refusals);
  return { tool, secretValues, warnings: draft.warnings.map(formatProblem) };
}

export function newTool(given: JsonObject, secretName: string): EditedTool {
  const draft = converted(given, secretName);
  return finished(draft, toolOf(draft));
}

/** The draft's entries replace those of their name, in place. Of the others, `isKept` decides. */
function merged<Entry extends { name: string }>(
  before: readonly Entry[] = [],
  drafted: readonly Entry[],
  isKept: (entry: Entry) => boolean,
): Entry[] | undefined {
  const keyOf = ({ name }: Entry): string => name.toLowerCase();
  const redrafted = new Set(drafted.map(keyOf));
  const staying = before.filter((entry) => isKept(entry) || redrafted.has(keyOf(entry)));
  const all = new Map([...staying, ...drafted].map((entry) => [keyOf(entry), entry]));
  return all.size > 0 ? [...all.values()] : undefined;
}

/** An edit replaces only the kind of credential that was shown, and one that comes with no value stays as it is. */
function mergedCredentials(before: RestTool, draft: ToolDraft, changed: readonly string[]): JsonObject {
  const drafted = validPart({ ...toolOf(draft), name: draft.name });
  const newest = (given: FromSecret | undefined, held: FromSecret | undefined): FromSecret | undefined =>
    given === undefined || draft.secretValues.has(given.secretKeyRef.key) ? given : (held ?? given);
  const replaced = changed.some(isAuthField) ? authOf(before)?.authType : undefined;

  const headers = draft.headers.map((header) => {
    const held = before.headers?.find(({ name }) => name.toLowerCase() === header.name.toLowerCase());
    return header.valueFrom ? { ...header, valueFrom: newest(header.valueFrom, held?.valueFrom) } : header;
  });
  const basicAuth = drafted.basicAuth && {
    ...drafted.basicAuth,
    passwordFrom: newest(drafted.basicAuth.passwordFrom, before.basicAuth?.passwordFrom),
  };
  return {
    bearerTokenFrom:
      newest(drafted.bearerTokenFrom, before.bearerTokenFrom) ??
      (replaced === 'bearer' ? undefined : before.bearerTokenFrom),
    // One that is not valid is passed on, for the review to say why.
    basicAuth: basicAuth ?? draft.fields.basicAuth ?? (replaced === 'basic' ? undefined : before.basicAuth),
    headers: merged(before.headers, headers, ({ valueFrom }) =>
      valueFrom ? replaced !== 'authheaders' : !changed.includes('headers'),
    ),
    query: merged(before.query, draft.query, () => true),
  };
}

function isAuthField(key: string): boolean {
  return key === 'auth' || key.startsWith('auth_');
}

/** A partial update. What comes back as it was shown is no change, and what ContextForge has no field for stays. */
export function updatedTool(stored: StoredTool, given: JsonObject, secretName: string): EditedTool {
  const before = validPart(stored);
  const shown = withSnakeCaseKeys(showTool(stored));
  const changes = Object.entries(withSnakeCaseKeys(given)).filter(
    ([key, value]) => !isDeepStrictEqual(value, shown[key]),
  );
  const changed = changes.map(([key]) => key);
  const isAuthCleared = changes.some(([key, value]) => key === 'auth_type' && !value);
  const context = {
    name: before.name,
    url: before.url,
    request_type: 'GET',
    // So that a new password alone is enough. An empty auth_type takes the credentials away.
    auth: changed.some(isAuthField) && !isAuthCleared ? shown.auth : undefined,
  };
  const known = Object.entries(context).filter(([, value]) => value !== undefined);
  const draft = converted(Object.fromEntries([...known, ...changes]), secretName);

  const drafted = toolOf(draft);
  const decided = changed.flatMap((key) => (Object.hasOwn(DECIDES, key) ? (DECIDES[key] ?? []) : []));
  // A field with a mistake is not in `before`. It stays as it is written, so that the review names it.
  const credentials = Object.entries(mergedCredentials(before, draft, changed)).filter(
    ([field, value]) => value !== undefined || field in before,
  );
  const fields = [...decided.map((field) => [field, drafted[field]] as const), ...credentials];
  return finished(draft, { ...stored, ...Object.fromEntries(fields) });
}
