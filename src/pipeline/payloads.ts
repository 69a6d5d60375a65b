import type { JsonObject } from '../util/json.ts';

export type Headers = Record<string, string>;

interface HttpClient {
  client_host?: string | null;
  client_port?: number | null;
}

interface HttpRequest extends HttpClient {
  path: string;
  method: string;
  headers: Headers;
}

/** A tool of another upstream, or a REST tool, whose name occurs in a definition. */
export interface MentionedTool {
  /** As /mcp lists it. */
  name: string;
  server_id: string;
}

/** What each hook is given. The keys are CPEX's, because they go over the wire to its plugin servers. */
export interface HookPayloads {
  tool_pre_invoke: { name: string; args: JsonObject; headers?: Headers | null };
  /** From the gateway, `result` is the whole MCP result: `content`, `structuredContent`, `isError`. */
  tool_post_invoke: { name: string; result: unknown };
  prompt_pre_fetch: { prompt_id: string; args: JsonObject };
  /** From the gateway, `result` is `{ messages, description }`. */
  prompt_post_fetch: { prompt_id: string; result: unknown };
  resource_pre_fetch: { uri: string; metadata: JsonObject };
  /** From the gateway, `content` is one item: `{ type: 'resource', uri, mimeType, text | blob }`. */
  resource_post_fetch: { uri: string; content: unknown };
  agent_pre_invoke: {
    agent_id: string;
    messages: unknown[];
    tools?: string[] | null;
    headers?: Headers | null;
    model?: string | null;
    system_prompt?: string | null;
    parameters: JsonObject;
  };
  agent_post_invoke: { agent_id: string; messages: unknown[]; tool_calls?: JsonObject[] | null };
  http_pre_request: HttpRequest;
  http_post_request: HttpRequest & { response_headers?: Headers | null; status_code?: number | null };
  http_auth_resolve_user: HttpClient & {
    credentials?: { scheme: string; credentials: string } | null;
    headers: Headers;
  };
  http_auth_check_permission: {
    user_email: string;
    permission: string;
    resource_type?: string | null;
    team_id?: string | null;
    is_admin: boolean;
    auth_method?: string | null;
    client_host?: string | null;
    user_agent?: string | null;
  };
  /** `name` is as /mcp lists it, and `definition` as the upstream does. */
  tool_definition: { name: string; definition: JsonObject; mentioned_tools?: MentionedTool[] };
}

/** The HTTP hooks answer with something other than their payload. */
interface HttpAnswers {
  http_pre_request: Headers;
  http_post_request: Headers;
  http_auth_resolve_user: JsonObject;
  http_auth_check_permission: { granted: boolean; reason?: string | null };
}

/** A custom hook's payload is any JSON object. */
export type PayloadOf<Hook extends string> = Hook extends keyof HookPayloads
  ? HookPayloads[Hook]
  : JsonObject;

/** What a plugin returns as `modifiedPayload`. */
export type ModificationOf<Hook extends string> = Hook extends keyof HttpAnswers
  ? HttpAnswers[Hook]
  : PayloadOf<Hook>;
