import { toolAnnotations } from '../../api/fields/rest-tool.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { check, type FieldPath, type Problem } from '../../util/problems.ts';
import { splitUrl } from '../../rest/endpoint.ts';
import { schemaFault } from '../../rest/schema-fault.ts';
import type { Format } from '../format.ts';
import { resourceNamer } from '../names.ts';
import {
  contextForgeTool,
  inSnakeCase,
  PASSTHROUGH_FIELDS,
  type ContextForgeTool,
} from './contextforge-tool.ts';
import { headerHoldsCredential, setHeader, withoutCredentials } from './credentials.ts';
import { gatewayOf, ToolDraft } from './draft.ts';
import { attempt, leftOutMessage, SchemaTranslator } from './schema.ts';

interface Found {
  value: unknown;
  at: FieldPath;
}

export const contextForgeToolsFormat: Format = {
  description: "a ContextForge tool's JSON, or a list of them",

  recognises: ({ document }) => toolsIn(document, []).some(({ value }) => looksLikeTool(value)),

  convert(source, options) {
    const notes: Problem[] = [];
    const secretNameFor = resourceNamer('tool');
    const drafts = toolsIn(source.document, notes).map(({ value, at }) => {
      const given = isJsonObject(value) ? inSnakeCase(value) : {};
      const name = typeof given.name === 'string' ? given.name : '';
      const draft = new ToolDraft(name, at, `${secretNameFor(name)}-credentials`);
      convertTool(given, draft);
      return draft;
    });
    return gatewayOf(drafts, notes, source, options);
  },
};

function looksLikeTool(value: unknown): boolean {
  if (!isJsonObject(value)) return false;
  const tool = inSnakeCase(value);
  return 'name' in tool && ['url', 'base_url', 'integration_type'].some((key) => key in tool);
}

/** Takes off the wrappers of `POST /tools` and of a page of `GET /tools`. */
function toolsIn(value: unknown, notes: Problem[], at: FieldPath = []): Found[] {
  if (Array.isArray(value)) return value.flatMap((item, index) => toolsIn(item, notes, [...at, index]));
  if (!isJsonObject(value) || looksLikeTool(value)) return [{ value, at }];
  const wrapper = ['tool', 'tools'].find((key) => key in value);
  if (wrapper === undefined) return [{ value, at }];

  const { [wrapper]: inner, visibility, ...beside } = value;
  const leftOut = Object.keys(inSnakeCase(beside));
  if (leftOut.length > 0) notes.push({ path: at, message: `Left out: ${leftOut.join(', ')}.` });
  const isRestricted = isJsonObject(inner) && visibility && visibility !== 'public';
  return toolsIn(isRestricted ? { ...inner, visibility } : inner, notes, [...at, wrapper]);
}

export function convertTool(given: JsonObject, draft: ToolDraft): void {
  const checked = check(contextForgeTool, given);
  if (!checked.ok) {
    draft.refusals.push(...checked.problems);
    return;
  }
  const tool = checked.value;
  refuseUnsuitable(tool, draft);
  if (draft.refusals.length > 0) return;

  const leftOut = Object.keys(given).filter((key) => !Object.hasOwn(contextForgeTool.shape, key));
  if (leftOut.length > 0)
    draft.warn([], `Left out, as no REST tool has a use for them: ${leftOut.join(', ')}.`);
  convertDescription(tool, draft);
  convertAddress(tool, draft);
  convertAuth(tool, draft);
  convertHeaders(tool, draft);
  Object.assign(draft.fields, {
    queryMapping: tool.query_mapping,
    headerMapping: tool.header_mapping,
    timeoutMs: tool.timeout_ms,
    exposePassthrough: tool.expose_passthrough,
    allowlist: tool.allowlist,
    pluginChainPre: tool.plugin_chain_pre,
    pluginChainPost: tool.plugin_chain_post,
    jsonpathFilter: tool.jsonpath_filter,
    inputSchema: convertSchema(tool, 'input_schema', draft),
    outputSchema: convertSchema(tool, 'output_schema', draft),
  });
  if (Object.keys(tool.query_mapping ?? {}).length > 0) {
    const message =
      'Arguments that it does not map are sent too. To refuse them, give inputSchema additionalProperties: false.';
    draft.warn(['query_mapping'], message);
  }
}

function refuseUnsuitable(tool: ContextForgeTool, draft: ToolDraft): void {
  const { integration_type: type = 'REST', visibility = 'public' } = tool;
  draft.isSwitchedOff = tool.enabled === false;
  if (draft.isSwitchedOff) draft.refuse(['enabled'], 'It is disabled.');

  if (type !== 'REST') {
    const field = Object.keys(PASSTHROUGH_FIELDS).find((key) => key in tool);
    const rule = field === undefined ? '' : `Field '${field}' is only allowed for integration_type 'REST'. `;
    draft.refuse(
      ['integration_type'],
      `${rule}An ${type} tool comes from its own server: add that to the Gateway.`,
    );
  }
  if (visibility !== 'public') {
    const advice = "Limit it in the Gateway's auth.rules, then remove visibility here and import it again.";
    draft.refuse(
      ['visibility'],
      `Its visibility is ${visibility}, and here every caller could use it. ${advice}`,
    );
  }
}

function convertDescription(tool: ContextForgeTool, draft: ToolDraft): void {
  const { title, display_name: displayName, description = '', annotations = {}, tags = [] } = tool;
  if (title && displayName && title !== displayName)
    draft.warn([], 'displayName was left out, in favour of title.');
  const hints = Object.entries(annotations).filter(([, value]) => value !== null);
  const isKnown = (key: string): boolean => Object.hasOwn(toolAnnotations.shape, key);
  const unknown = hints.map(([key]) => key).filter((key) => !isKnown(key));
  if (unknown.length > 0)
    draft.warn(['annotations'], `Left out, as MCP does not define them: ${unknown.join(', ')}.`);

  const tagList = typeof tags === 'string' ? tags.split(',') : tags;
  draft.describe(description);
  Object.assign(draft.fields, {
    title: title ?? displayName,
    annotations: Object.fromEntries(hints.filter(([key]) => isKnown(key))),
    tags: tagList.map((tag) => (typeof tag === 'string' ? tag : tag.label).trim()).filter(Boolean),
    deprecated: tool.deprecated || undefined,
  });
}

function convertAddress(tool: ContextForgeTool, draft: ToolDraft): void {
  const cleaned = (field: 'url' | 'base_url' | 'path_template'): string | undefined =>
    tool[field] && withoutCredentials(tool[field], field, draft);
  const [url, baseUrl, pathTemplate] = [cleaned('url'), cleaned('base_url'), cleaned('path_template')];

  // ContextForge fills these two in from url.
  const { authority, path } = splitUrl(url ?? '');
  const ownBase = baseUrl === authority ? undefined : baseUrl;
  const ownPath = pathTemplate === path.replace(/^\/+/, '/') ? undefined : pathTemplate;
  if (url !== undefined && (ownBase ?? ownPath) !== undefined) {
    draft.warn(
      ['url'],
      'ContextForge called url alone. Here base_url and path_template replace their parts of it.',
    );
  }
  if (tool.request_type === undefined) draft.warn([], 'It has no request_type, so it is a GET.');
  const method = tool.request_type?.toUpperCase() ?? 'GET';
  Object.assign(draft.fields, { method, url, baseUrl: ownBase, pathTemplate: ownPath });
}

function convertAuth({ auth = {}, ...tool }: ContextForgeTool, draft: ToolDraft): void {
  const type = (tool.auth_type ?? auth.auth_type ?? 'none').toLowerCase();
  if (type === 'bearer') {
    const token = tool.auth_token ?? auth.token;
    draft.fields.bearerTokenFrom = draft.credential('token', `the bearer token of ${draft.name}`, token);
  } else if (type === 'basic') {
    const password = tool.auth_password ?? auth.password;
    const passwordFrom = draft.credential('password', `the password of ${draft.name}`, password);
    draft.fields.basicAuth = { username: tool.auth_username ?? auth.username, passwordFrom };
  } else if (type === 'authheaders') {
    const listed = tool.auth_headers ?? (tool.auth_header_key ? [] : auth.auth_headers) ?? [];
    const onlyKey = tool.auth_header_key ?? auth.auth_header_key;
    for (const { key, value } of listed) setSecretHeader(key, value, draft);
    if (listed.length > 0) return;
    if (onlyKey === undefined) draft.refuse(['auth_type'], 'Add auth_headers, to name the headers.');
    else setSecretHeader(onlyKey, tool.auth_header_value ?? auth.auth_header_value, draft);
  } else if (type !== 'none') {
    draft.refuse(['auth_type'], 'Only basic, bearer and authheaders can be imported.');
  } else if (Object.keys(tool).some((key) => key.startsWith('auth_') && key !== 'auth_type')) {
    draft.warn([], 'Its credentials were left out, as it has no auth_type.');
  }
}

function setSecretHeader(name: string, value: unknown, draft: ToolDraft): void {
  setHeader(draft, {
    name,
    valueFrom: draft.credential(`header-${name.toLowerCase()}`, `the value of the header ${name}`, value),
  });
}

function convertHeaders({ headers = {} }: ContextForgeTool, draft: ToolDraft): void {
  const fromAuth = new Set(draft.headers.map(({ name }) => name.toLowerCase()));
  if (draft.fields.bearerTokenFrom ?? draft.fields.basicAuth) fromAuth.add('authorization');
  for (const [name, value] of Object.entries(headers)) {
    if (fromAuth.has(name.toLowerCase()))
      draft.warn(['headers', name], 'Left out, as its credentials replace it.');
    else if (headerHoldsCredential(name, value)) setSecretHeader(name, value, draft);
    else setHeader(draft, { name, value });
  }
}

function convertSchema(
  tool: ContextForgeTool,
  field: 'input_schema' | 'output_schema',
  draft: ToolDraft,
): unknown {
  const schema = tool[field];
  if (schema === undefined || !schemaFault(schema)) return schema;
  const translate = (): unknown => {
    const translator = new SchemaTranslator(schema, field === 'input_schema' ? 'request' : 'reply');
    const translated = translator.translate(schema);
    draft.warn([field], leftOutMessage(translator) ?? 'Rewritten as JSON Schema 2020-12.');
    return translated;
  };
  return attempt(translate, (why) => draft.refuse([field], why));
}
