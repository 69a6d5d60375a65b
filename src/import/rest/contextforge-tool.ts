import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';

/** `inputSchema` and `input_schema` are one field. ContextForge writes null, or nothing, for one that is unset. */
export function inSnakeCase(object: JsonObject): JsonObject {
  const set = Object.entries(object).filter(([, value]) => value !== null && value !== '');
  return Object.fromEntries(set.map(([key, value]) => [snakeCase(key), value]));
}

export function snakeCase(key: string): string {
  return key.replaceAll(/(?<=[a-z])[A-Z]/g, (letter) => `_${letter}`).toLowerCase();
}

export const anyObject = z.record(z.string(), z.unknown());
export const textMap = z.record(z.string(), z.string());
export const texts = z.array(z.string());
const authHeaders = z.array(z.object({ key: z.string(), value: z.unknown().optional() }));

/** Credentials as `GET /tools` shows them. */
const nestedAuth = z.preprocess(
  (value) => (isJsonObject(value) ? inSnakeCase(value) : value),
  z
    .object({
      auth_type: z.string(),
      username: z.string(),
      password: z.unknown(),
      token: z.unknown(),
      auth_header_key: z.string(),
      auth_header_value: z.unknown(),
      auth_headers: authHeaders,
    })
    .partial(),
);

/** These need `integration_type: REST`. Their values are checked once they are a tool's. */
export const PASSTHROUGH_FIELDS = {
  base_url: z.string(),
  path_template: z.string(),
  query_mapping: textMap,
  header_mapping: textMap,
  timeout_ms: z.unknown(),
  expose_passthrough: z.boolean(),
  allowlist: texts,
  plugin_chain_pre: texts,
  plugin_chain_post: texts,
};

export const contextForgeTool = z
  .object({
    name: z.string(),
    url: z.string(),
    description: z.string(),
    display_name: z.string(),
    title: z.string(),
    integration_type: z.enum(['REST', 'MCP', 'A2A']),
    request_type: z.string(),
    headers: textMap,
    input_schema: anyObject,
    output_schema: anyObject,
    annotations: anyObject,
    jsonpath_filter: z.string(),
    tags: z.union(
      [z.string(), z.array(z.union([z.string(), z.object({ label: z.string() })]))],
      'Write a list of tags.',
    ),
    deprecated: z.boolean(),
    enabled: z.boolean(),
    visibility: z.enum(['public', 'team', 'private']),
    auth: nestedAuth,
    auth_type: z.string(),
    auth_username: z.string(),
    auth_password: z.unknown(),
    auth_token: z.unknown(),
    auth_header_key: z.string(),
    auth_header_value: z.unknown(),
    auth_headers: authHeaders,
    ...PASSTHROUGH_FIELDS,
  })
  .partial();
export type ContextForgeTool = z.infer<typeof contextForgeTool>;
