import { restTool, type RestTool } from '../../api/fields/rest-tool.ts';
import { DEFAULT_TIMEOUT_MS, endpointOf } from '../../rest/endpoint.ts';
import type { StoredTool } from '../access.ts';
import { MASK, type ShownAuth, type ShownTool } from './schemas.ts';

/** The fields that are valid by themselves, so that a tool with a mistake can still be shown and mended. */
export function validPart(stored: StoredTool): RestTool {
  const fields = Object.entries(restTool.shape).flatMap(([key, schema]) => {
    const value = schema.safeParse(stored[key]).data;
    return value === undefined ? [] : [[key, value] as const];
  });
  return { ...Object.fromEntries(fields), name: stored.name };
}

export function authOf({ basicAuth, bearerTokenFrom, headers = [] }: RestTool): ShownAuth | null {
  if (bearerTokenFrom) return { authType: 'bearer', token: MASK };
  if (basicAuth) return { authType: 'basic', username: basicAuth.username, password: MASK };
  const secret = headers.filter(({ valueFrom }) => valueFrom);
  if (secret.length === 0) return null;
  return { authType: 'authheaders', authHeaders: secret.map(({ name }) => ({ key: name, value: MASK })) };
}

/** `url` is where calls go, whichever of the three fields say so. */
function addressOf(tool: RestTool): Pick<ShownTool, 'url' | 'baseUrl' | 'pathTemplate'> {
  const endpoint = endpointOf(tool);
  if (endpoint === undefined) return { url: '', baseUrl: null, pathTemplate: null };
  const { origin, path, query } = endpoint;
  const isWhole = tool.baseUrl === undefined && tool.pathTemplate === undefined;
  const joined = `${origin.origin}${path}${query.length > 0 ? '?' : ''}${query.join('&')}`;
  return {
    url: (isWhole ? tool.url : undefined) ?? joined,
    baseUrl: tool.baseUrl ?? origin.origin,
    pathTemplate: tool.pathTemplate ?? (tool.url === undefined ? null : path),
  };
}

export function showTool(stored: StoredTool): ShownTool {
  const tool = validPart(stored);
  const plainHeaders = (tool.headers ?? []).flatMap(({ name, value }) =>
    value === undefined ? [] : [[name, value] as const],
  );
  return {
    id: tool.name,
    name: tool.name,
    displayName: tool.title ?? null,
    title: tool.title ?? null,
    description: tool.description ?? null,
    integrationType: 'REST',
    requestType: tool.method ?? 'GET',
    ...addressOf(tool),
    headers: plainHeaders.length > 0 ? Object.fromEntries(plainHeaders) : null,
    auth: authOf(tool),
    inputSchema: tool.inputSchema ?? null,
    outputSchema: tool.outputSchema ?? null,
    annotations: tool.annotations ?? null,
    jsonpathFilter: tool.jsonpathFilter ?? null,
    tags: tool.tags ?? [],
    deprecated: tool.deprecated ?? false,
    enabled: true,
    visibility: 'public',
    queryMapping: tool.queryMapping ?? null,
    headerMapping: tool.headerMapping ?? null,
    timeoutMs: tool.timeoutMs ?? DEFAULT_TIMEOUT_MS,
    exposePassthrough: tool.exposePassthrough ?? true,
    allowlist: tool.allowlist ?? null,
    pluginChainPre: tool.pluginChainPre ?? null,
    pluginChainPost: tool.pluginChainPost ?? null,
  };
}
