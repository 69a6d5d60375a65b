import type { RestTool } from '../../../api/fields/rest-tool.ts';
import type { JsonObject } from '../../../util/json.ts';
import { JsonError, parseJson } from '../../../mcp/json.ts';
import type { CallError } from '../../call-error.ts';
import type { JqPool } from './jq-pool.ts';
import {
  asToolResult,
  bodyOf,
  errorText,
  jsonResult,
  mediaResult,
  restError,
  textResult,
  wrappedText,
  type RestReply,
} from './reply.ts';
import { LazySchema } from './schema.ts';

/** A successful reply, as an MCP result. */
export interface RestResult {
  result: JsonObject;
  status: number;
  /** What stands for the API's body: the result's one text, the whole result, or nothing. */
  body: 'text' | 'result' | 'none';
}

export interface ResultSettings {
  jq: JqPool;
  maxReplyBytes: number;
  /** For a reply that is not JSON. */
  maxTextLength: number;
}

const NO_CONTENT = 'Request completed successfully (No Content)';
const FILTER_FAILED = 'Error applying jsonpath filter';

/** Turns the replies of one tool into results. */
export class ResultBuilder {
  readonly #filter: string | undefined;
  readonly #schema: LazySchema | undefined;
  readonly #settings: ResultSettings;

  constructor({ jsonpathFilter, outputSchema }: RestTool, settings: ResultSettings) {
    this.#filter = jsonpathFilter;
    this.#schema = outputSchema && new LazySchema(outputSchema);
    this.#settings = settings;
  }

  /** An error has the API's status, so that a call which took effect is not retried. */
  async build(reply: RestReply, signal: AbortSignal): Promise<RestResult | CallError> {
    const { status } = reply;
    const { maxTextLength } = this.#settings;
    if (status >= 300) return restError(errorText(reply, maxTextLength), status);

    const body = bodyOf(reply);
    if (body.kind === 'empty') return this.#checked({ result: textResult(NO_CONTENT), status, body: 'none' });
    if (body.kind === 'binary') {
      if (this.#filter !== undefined) return restError(`${FILTER_FAILED}: the reply is binary.`, status);
      const result = mediaResult(reply);
      if (result === undefined)
        return restError('The reply is binary, and neither an image nor audio.', status);
      return this.#checked({ result, status, body: 'result' });
    }

    const given = body.kind === 'json' ? body.value : wrappedText(body.text, maxTextLength);
    const value = this.#filter === undefined ? given : await this.#filtered(this.#filter, given, signal);
    if (value === undefined) return restError(FILTER_FAILED, status);
    const ready = asToolResult(value);
    if (ready !== undefined) return this.#checked({ result: ready, status, body: 'result' });
    const result = { ...jsonResult(value), ...(this.#schema && { structuredContent: value }) };
    return this.#checked({ result, status, body: 'text' });
  }

  /** Undefined if it failed. The error of jq is not shown, since it quotes what the filter may be there to hide. */
  async #filtered(program: string, value: unknown, signal: AbortSignal): Promise<unknown> {
    const { jq, maxReplyBytes: maxOutputBytes } = this.#settings;
    const answer = await jq.run({ program, input: JSON.stringify(value), maxOutputBytes }, signal);
    if (answer.error !== undefined || answer.lines === 'null') return undefined;
    try {
      return parseJson(`[${answer.lines.replaceAll('\n', ',')}]`, 'keepLast');
    } catch (error) {
      if (error instanceof JsonError) return undefined;
      throw error;
    }
  }

  #checked(made: RestResult): RestResult | CallError {
    const { structuredContent, isError } = made.result;
    const mismatch = isError === true ? undefined : this.#schema?.mismatchOf(structuredContent);
    return mismatch === undefined ? made : restError(JSON.stringify(mismatch), made.status);
  }
}
