import type { Dispatcher } from 'undici';
import type { SecretPart } from '../../../api/config.ts';
import { serverIdOfRestTool } from '../../../api/target-names.ts';
import { DEFAULT_TIMEOUT_MS, endpointOf, isAllowlisted } from '../../../rest/endpoint.ts';
import type { RestTool } from '../../../api/fields/rest-tool.ts';
import { toConnectionError } from '../../../mcp/client/errors.ts';
import { AddressRefusedError } from '../../../net/address-guard.ts';
import { BodyTooLargeError } from '../../../net/body.ts';
import { isConnectError } from '../../../net/connect-errors.ts';
import { sendRequest } from '../../../net/http-reply.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, upstreamError } from '../../call-error.ts';
import type { OutboundCall } from '../outbound.ts';
import type { SourcedTool } from '../tool-source.ts';
import { fixedPartsOf, withoutCredentials, type FixedParts } from './fixed-parts.ts';
import type { JqPool } from './jq-pool.ts';
import { restError, textResult, type RestReply } from './reply.ts';
import { RequestBuilder, type RestRequest } from './request.ts';
import { ResultBuilder, type RestResult } from './result.ts';
import { LazySchema } from './schema.ts';
import { ArgumentError } from './url-template.ts';

export interface ToolDependencies {
  secret: SecretPart;
  dispatcher: Dispatcher;
  jq: JqPool;
  maxTextLength: number;
}

export type RestOutcome = RestResult | CallError;

type Outbound = Pick<OutboundCall, 'signal' | 'upstreamHeaders'>;

const DEFAULT_MAX_REPLY_BYTES = 8 * 1024 * 1024;
const BLOCKED = 'Outbound URL blocked by URL policy';
const NOT_ALLOWLISTED = restError(`${BLOCKED}: the host is not in the tool's allowlist.`, 403).with({
  unsent: true,
});

/** One REST tool, ready to be called. */
export class CallableRestTool implements SourcedTool {
  readonly kind = 'tool';
  readonly name: string;
  readonly definition: SourcedTool['definition'];
  readonly serverId: string;
  readonly chainPre: string[] | undefined;
  readonly chainPost: string[] | undefined;
  readonly isExposed: boolean;
  readonly #origin: string;
  readonly #isAllowlisted: boolean;
  readonly #timeoutMs: number;
  readonly #maxReplyBytes: number;
  readonly #dispatcher: Dispatcher;
  readonly #fixed: FixedParts;
  readonly #inputSchema: LazySchema | undefined;
  readonly #requests: RequestBuilder;
  readonly #results: ResultBuilder;

  constructor(spec: RestTool, { secret, dispatcher, jq, maxTextLength }: ToolDependencies) {
    const endpoint = endpointOf(spec);
    if (endpoint === undefined) throw new Error('Its URL has no host.');
    this.#origin = endpoint.origin.origin;
    this.#isAllowlisted = isAllowlisted(endpoint.origin, spec.allowlist);
    this.#timeoutMs = spec.timeoutMs ?? DEFAULT_TIMEOUT_MS;
    this.#maxReplyBytes = spec.maxReplyBytes ?? DEFAULT_MAX_REPLY_BYTES;
    this.#dispatcher = dispatcher;
    this.#fixed = fixedPartsOf(spec, secret);
    this.#inputSchema = spec.inputSchema && new LazySchema(spec.inputSchema);
    this.#requests = new RequestBuilder(spec, endpoint, this.#fixed);
    this.#results = new ResultBuilder(spec, { jq, maxTextLength, maxReplyBytes: this.#maxReplyBytes });

    this.name = spec.name;
    this.definition = definitionOf(spec, spec.inputSchema ?? this.#requests.describeArguments());
    // No upstream's name has a colon, so a rule for an upstream never covers a tool by chance.
    this.serverId = serverIdOfRestTool(spec.name);
    this.chainPre = spec.pluginChainPre;
    this.chainPost = spec.pluginChainPost;
    this.isExposed = spec.exposePassthrough ?? true;
  }

  async call(args: JsonObject, outbound: Outbound): Promise<RestOutcome> {
    const outcome = await this.#call(args, outbound);
    if (!(outcome instanceof CallError)) return outcome;
    return outcome.with({ message: withoutCredentials(outcome.message, this.#fixed) });
  }

  readonly errorResult = ({ message, upstreamStatus }: CallError): JsonObject => {
    // Clients hold structured content to the output schema, even in an error.
    const showsStatus = upstreamStatus !== undefined && this.definition.outputSchema === undefined;
    const status = showsStatus && { structuredContent: { status_code: upstreamStatus } };
    return { ...textResult(message), ...status, isError: true };
  };

  async #call(args: JsonObject, outbound: Outbound): Promise<RestOutcome> {
    if (!this.#isAllowlisted) return NOT_ALLOWLISTED;
    const stop = new AbortController();
    const abort = (): void => stop.abort();
    const timer = setTimeout(abort, this.#timeoutMs);
    outbound.signal.addEventListener('abort', abort);
    if (outbound.signal.aborted) abort();
    let request: RestRequest | undefined;
    let status: number | undefined;
    let reply: RestReply | undefined;
    try {
      request = this.#requestFor(args, outbound);
      const response = await sendRequest(this.#dispatcher, { ...request, origin: this.#origin }, stop.signal);
      status = response.statusCode;
      const bytes = await response.bytes(this.#maxReplyBytes);
      if (bytes.length > 0 && (response.headers['content-encoding'] ?? 'identity') !== 'identity') {
        return restError('The reply is compressed, although the request asked for none.', status);
      }
      reply = { status, contentType: String(response.headers['content-type'] ?? ''), bytes };
      return await this.#results.build(reply, stop.signal);
    } catch (error) {
      if (stop.signal.aborted && !outbound.signal.aborted) {
        const message = `Tool invocation timed out after ${this.#timeoutMs / 1000}s`;
        return upstreamError(GatewayErrorCode.upstreamFailed, message, {
          upstreamStatus: reply?.status,
          timedOut: true,
        });
      }
      return failureOf(error, status).with({ unsent: request === undefined || isConnectError(error) });
    } finally {
      clearTimeout(timer);
      outbound.signal.removeEventListener('abort', abort);
    }
  }

  #requestFor(args: JsonObject, { upstreamHeaders: headers }: Outbound): RestRequest {
    const mismatch = this.#inputSchema?.mismatchOf(args);
    if (mismatch === undefined) return this.#requests.build(args, headers);
    const subject = mismatch.path.length === 0 ? 'arguments' : `argument '${mismatch.path.join('.')}'`;
    throw new ArgumentError(`The ${subject} ${mismatch.message}.`);
  }
}

/** It names no address, since it goes to the caller. */
function failureOf(error: unknown, status: number | undefined): CallError {
  // As a 400, it is not retried, and one caller's mistakes open no circuit for the others.
  if (error instanceof ArgumentError) return restError(error.message, 400);
  if (error instanceof BodyTooLargeError)
    return restError(`The reply is larger than the tool's maxReplyBytes, which is ${error.limit}.`, status);
  if (error instanceof AddressRefusedError)
    return restError(`${BLOCKED}: the host has a link-local address.`, 403);
  return restError(toConnectionError(error).message);
}

function definitionOf(spec: RestTool, inputSchema: JsonObject): SourcedTool['definition'] {
  const { name, title, description, annotations, outputSchema, tags, deprecated } = spec;
  return {
    name,
    title,
    description: deprecated ? `Deprecated. ${description ?? ''}`.trim() : description,
    inputSchema: { type: 'object', ...inputSchema },
    outputSchema,
    annotations,
    _meta: tags && { 'hookgate.dev/tags': tags },
  };
}
