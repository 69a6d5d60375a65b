import { STATUS_CODES } from 'node:http';
import { definitionOf, type CallKind } from '../api/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { Headers } from './payloads.ts';
import type { Refusal } from './refusal.ts';

/** JSON-RPC and MCP reserve -32768 to -32000, so ours lie outside. */
const BLOCKED_ERROR_CODE = -31_001;
export const PLUGIN_ERROR_CODE = -31_002;

export interface RefusalReply {
  status: number;
  headers: Headers;
  error: {
    code: number;
    message: string;
    data: {
      plugin_name?: string;
      plugin_error_code: string;
      reason: string;
      description?: string;
      details?: JsonObject;
      /** False only if the call is known not to have reached its tool, prompt, resource or agent. */
      tool_ran: boolean;
    };
  };
}

/** Says that a call has been sent to what serves it, and so may have had its effect. */
export interface Run {
  kind: CallKind;
  /** False while it goes on or waits for input, and if it failed. */
  finished: boolean;
}

const WHAT_RAN: Record<CallKind, string> = {
  tool: 'The tool ran',
  prompt: 'The prompt was fetched',
  resource: 'The resource was read',
  agent: 'The agent ran',
};

const CODES_BY_STATUS = {
  400: ['INVALID_URI'],
  401: ['INVALID_TOKEN', 'API_KEY_REVOKED', 'AUTH_REQUIRED'],
  413: ['CONTENT_TOO_LARGE'],
  422: ['CONTENT_MODERATION', 'PII_DETECTED', 'SENSITIVE_CONTENT', 'PROHIBITED_CONTENT'],
  429: ['RATE_LIMIT'],
  500: ['EXECUTION_ERROR', 'PROCESSING_ERROR', 'PLUGIN_ERROR', 'PLUGIN_INVALID_RESULT'],
  503: ['MODERATION_ERROR'],
  504: ['PLUGIN_TIMEOUT', 'CHAIN_TIMEOUT'],
};

const STATUS_BY_CODE = new Map(
  Object.entries(CODES_BY_STATUS).flatMap(([status, codes]) => codes.map((code) => [code, Number(status)])),
);

/** What every protocol answers when the pipeline refuses a call. There is no `run` if the call was never sent. */
export function replyFor(refusal: Refusal, run?: Run): RefusalReply {
  return refusal.type === 'violation' ? violationReply(refusal, run) : errorReply(refusal, run);
}

/** Adds that the call ran, since a model would otherwise make it again. */
export function withRunNotice(message: string, run: Run | undefined): string {
  if (run === undefined) return message;
  const notice = run.finished
    ? ', and its result was withheld. Do not repeat the call.'
    : ', perhaps not to its end, and its result was withheld. Check what it did before you repeat the call.';
  return `${asSentence(message)} ${WHAT_RAN[run.kind]}${notice}`;
}

/** A refusal as the result of a tool. It has no structured content, which clients would hold to the output schema. */
export function toolErrorFor({ message, data }: Omit<RefusalReply['error'], 'code'>): JsonObject {
  const { reason, description, tool_ran } = data;
  const lines = [asSentence(message)];
  if (description && description !== reason) lines.push(asSentence(description));
  if (!tool_ran) lines.push('The tool did not run.');
  return {
    content: [{ type: 'text', text: lines.join('\n') }],
    isError: true,
    _meta: { 'hookgate.dev/refusal': data },
  };
}

function asSentence(text: string): string {
  return /[.!?]$/.test(text) ? text : `${text}.`;
}

function violationReply(
  { hook, plugin, violation }: Refusal & { type: 'violation' },
  run: Run | undefined,
): RefusalReply {
  const { code, reason, description, details, mcpErrorCode, httpStatusCode } = violation;
  const usualStatus = hook === 'http_auth_resolve_user' ? 401 : 403;
  // Details may quote what was found. That is the caller's own text before the call, but not after it.
  const showsDetails = definitionOf(hook).stage !== 'post' && Object.keys(details ?? {}).length > 0;
  return {
    status: isFailureStatus(httpStatusCode) ? httpStatusCode : (STATUS_BY_CODE.get(code) ?? usualStatus),
    headers: safeHeaders(violation.httpHeaders ?? {}),
    error: {
      code: isFreeErrorCode(mcpErrorCode) ? mcpErrorCode : BLOCKED_ERROR_CODE,
      message: withRunNotice(`Blocked by plugin ${plugin}: ${code} - ${reason}`, run),
      data: {
        plugin_name: plugin,
        plugin_error_code: code,
        reason,
        description,
        ...(showsDetails && { details }),
        tool_ran: run !== undefined,
      },
    },
  };
}

function errorReply({ plugin, error }: Refusal & { type: 'error' }, run: Run | undefined): RefusalReply {
  const { code } = error;
  // A plugin's own message is for the log: it may name servers that the caller should not learn of.
  const reason = plugin === undefined ? error.message : 'The plugin could not check the call.';
  const subject = plugin === undefined ? 'Refused' : `Error in plugin ${plugin}`;
  return {
    status: STATUS_BY_CODE.get(code) ?? 503,
    headers: {},
    error: {
      code: PLUGIN_ERROR_CODE,
      message: withRunNotice(`${subject}: ${code} - ${reason}`, run),
      data: { plugin_name: plugin, plugin_error_code: code, reason, tool_ran: run !== undefined },
    },
  };
}

function isFailureStatus(status: number | undefined): status is number {
  return status !== undefined && status >= 400 && status in STATUS_CODES;
}

/** Most reserved codes make a client do something else than report a failure, such as renegotiate. */
function isFreeErrorCode(code: number | undefined): code is number {
  if (code === undefined || !Number.isSafeInteger(code)) return false;
  return code < -32_768 || code > -32_000 || code === -32_602 || code === -32_603;
}

const TOKEN = /^[-!#$%&'*+.^_`|~0-9a-z]+$/;
const FIELD_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;
const GATEWAY_OWNED =
  /^(content-(length|type|encoding)|transfer-encoding|connection|keep-alive|upgrade|trailer|te|mcp-.*|x-request-id)$/;

const MAX_KNOWN_NAMES = 256;
/** A limiter sets the same few on every call. */
const safeNames = new Map<string, string>();

function safeNameOf(written: string): string | undefined {
  const known = safeNames.get(written);
  if (known !== undefined) return known;
  const name = written.toLowerCase();
  if (!TOKEN.test(name) || GATEWAY_OWNED.test(name)) return undefined;
  if (safeNames.size < MAX_KNOWN_NAMES) safeNames.set(written, name);
  return name;
}

/** Lower-cases the names, and drops what is not valid HTTP or would change how the reply is read. */
export function safeHeaders(headers: Headers): Headers {
  const safe: Headers = {};
  for (const written of Object.keys(headers)) {
    const value = headers[written] as string;
    const name = safeNameOf(written);
    if (name !== undefined && FIELD_VALUE.test(value)) safe[name] = value;
  }
  return safe;
}
