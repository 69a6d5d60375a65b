import { z } from 'zod';
import { anyObject, contextForgeTool, textMap, texts } from '../../import/rest/contextforge-tool.ts';

/** Stands for a credential in a reply. Sent back, it leaves that credential as it is. */
export const MASK = '*****';

const shownAuth = z.object({
  authType: z.enum(['basic', 'bearer', 'authheaders']),
  username: z.string().optional(),
  password: z.literal(MASK).optional(),
  token: z.literal(MASK).optional(),
  authHeaders: z.array(z.object({ key: z.string(), value: z.literal(MASK) })).optional(),
});
export type ShownAuth = z.infer<typeof shownAuth>;

/** A tool as ContextForge shows one: in camel case, with null for what is unset. */
export const shownTool = z.object({
  id: z.string().describe('The same as its name.'),
  name: z.string(),
  displayName: z.string().nullable(),
  title: z.string().nullable(),
  description: z.string().nullable(),
  integrationType: z.literal('REST'),
  requestType: z.string(),
  url: z.string(),
  headers: textMap.nullable(),
  auth: shownAuth.nullable(),
  inputSchema: anyObject.nullable(),
  outputSchema: anyObject.nullable(),
  annotations: anyObject.nullable(),
  jsonpathFilter: z.string().nullable(),
  tags: texts,
  deprecated: z.boolean(),
  enabled: z.literal(true),
  visibility: z.literal('public'),
  baseUrl: z.string().nullable(),
  pathTemplate: z.string().nullable(),
  queryMapping: textMap.nullable(),
  headerMapping: textMap.nullable(),
  timeoutMs: z.int(),
  exposePassthrough: z.boolean(),
  allowlist: texts.nullable(),
  pluginChainPre: texts.nullable(),
  pluginChainPost: texts.nullable(),
});
export type ShownTool = z.infer<typeof shownTool>;

export const savedTool = shownTool.extend({
  warnings: texts.describe('What was left out, or is allowed but probably not meant.'),
});
export type SavedTool = z.infer<typeof savedTool>;

export const toolOwner = z.object({
  ownedBy: z.string().optional().describe('Set if a change gives YAML to commit, and writes nothing.'),
});
export type ToolOwner = z.infer<typeof toolOwner>;

/** Only the converter checks the fields, as it also takes camel case and null. Here they are described. */
export const toolFields = z.looseObject({}).meta({
  description: 'The fields of a tool, in snake case or camel case. In an update, null clears one.',
  properties: z.toJSONSchema(contextForgeTool, { io: 'input' }).properties,
});

export const newToolBody = z.union([z.looseObject({ tool: toolFields }), toolFields], {
  error: 'Send a JSON object: the fields of the tool, or {"tool": {...}}.',
});
