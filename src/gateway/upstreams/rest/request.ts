import { randomUUID } from 'node:crypto';
import type { RestTool } from '../../../api/fields/rest-tool.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { bodyFormatOf, type BodyFormat, type Endpoint } from '../../../rest/endpoint.ts';
import type { Headers } from '../../../pipeline/payloads.ts';
import type { FixedParts } from './fixed-parts.ts';
import { ArgumentError, queryPair, quoted, scalarText, UrlTemplate, type Arguments } from './url-template.ts';

export interface RestRequest {
  method: string;
  /** With the query. It is sent as it is. */
  path: string;
  headers: Headers;
  body?: string;
}

type Field = readonly [name: string, value: unknown];

const DEFAULT_HEADERS = { accept: 'application/json, */*;q=0.8', 'user-agent': 'hookgate' };
const HEADER_VALUE = /^[\t -~]*$/;
/** Also bounds how often a list can repeat a long name. */
const MAX_URL_LENGTH = 65_536;

/** Turns the arguments of one tool into requests. */
export class RequestBuilder {
  readonly #method: string;
  readonly #url: UrlTemplate;
  readonly #fixed: FixedParts;
  readonly #fixedQueryNames: ReadonlySet<string>;
  readonly #queryMapping: ReadonlyMap<string, string>;
  readonly #headerMapping: ReadonlyMap<string, string>;
  readonly #bodyArgument: string | undefined;
  readonly #bodyFormat: BodyFormat;
  /** The arguments that the tool maps to its URL or headers. */
  readonly #placed: ReadonlySet<string | undefined>;

  constructor(tool: RestTool, endpoint: Endpoint, fixed: FixedParts) {
    const headerMapping = Object.entries(tool.headerMapping ?? {});
    this.#method = tool.method ?? 'GET';
    this.#url = new UrlTemplate(endpoint);
    this.#fixed = fixed;
    this.#fixedQueryNames = new Set(
      new URLSearchParams([...endpoint.query, ...fixed.query].join('&')).keys(),
    );
    this.#queryMapping = new Map(Object.entries(tool.queryMapping ?? {}));
    this.#headerMapping = new Map(headerMapping.map(([argument, name]) => [argument, name.toLowerCase()]));
    this.#bodyArgument = tool.bodyArgument;
    this.#bodyFormat = bodyFormatOf(fixed.headers['content-type']);
    this.#placed = new Set([
      ...this.#url.slots,
      ...this.#queryMapping.keys(),
      ...this.#headerMapping.keys(),
      tool.bodyArgument,
    ]);
  }

  /** For a tool with no schema of its own. */
  describeArguments(): JsonObject {
    const names = [...this.#placed].filter((name) => name !== undefined);
    const required = [...this.#url.slots];
    const properties = Object.fromEntries(names.map((name) => [name, {}]));
    return { type: 'object', properties, ...(required.length > 0 && { required }) };
  }

  /** `added` are the headers of tracing and of plugins. Throws an `ArgumentError` if the arguments do not fit. */
  build(given: JsonObject, added: Headers = {}): RestRequest {
    const args = new Map(Object.entries(given));
    const others = [...args].filter(([name]) => !this.#placed.has(name));
    const othersAreBody = this.#method !== 'GET' && this.#bodyArgument === undefined;

    const path = this.#url.fill(args, this.#queryPairs(args, othersAreBody ? [] : others));
    requireShort(path.length);
    const request = { method: this.#method, path, headers: this.#headers(args, added) };

    const content = othersAreBody ? this.#asBody(others) : args.get(this.#bodyArgument ?? '');
    if (this.#method === 'GET' || content === undefined) return request;
    const { body, contentType } = this.#encode(content);
    return { ...request, headers: { ...request.headers, 'content-type': contentType }, body };
  }

  #queryPairs(args: Arguments, others: readonly Field[]): string[] {
    const pairs = [...this.#fixed.query];
    let length = 0;
    const add = (name: string, argument: string): void => {
      for (const item of [args.get(argument)].flat()) {
        if (item === undefined || item === null) continue;
        const pair = queryPair(name, scalarText(argument, item));
        requireShort((length += pair.length));
        pairs.push(pair);
      }
    };

    for (const [argument, name] of this.#queryMapping) add(name, argument);
    for (const [name] of others) {
      // Under the API's own name, a value would get past the rules for the mapped argument.
      const [mapped] = this.#queryMapping.entries().find(([, target]) => target === name) ?? [];
      if (mapped !== undefined)
        throw new ArgumentError(`Give the argument ${quoted(name)} as ${quoted(mapped)}.`);
      if (!this.#fixedQueryNames.has(name)) add(name, name);
    }
    return pairs;
  }

  #headers(args: Arguments, added: Headers): Headers {
    const headers: Headers = {
      ...DEFAULT_HEADERS,
      ...added,
      ...this.#fixed.headers,
      'accept-encoding': 'identity',
    };
    for (const [argument, name] of this.#headerMapping) {
      const value = args.get(argument) ?? undefined;
      // A plugin may have said who is calling, and the caller must not say otherwise.
      if (value === undefined || Object.hasOwn(added, name)) continue;
      const text = scalarText(argument, value);
      if (!HEADER_VALUE.test(text)) {
        throw new ArgumentError(
          `The argument ${quoted(argument)} becomes a header. Give printable ASCII on one line.`,
        );
      }
      headers[name] = text;
    }
    return headers;
  }

  /** Many servers refuse a DELETE that has a body. */
  #asBody(fields: readonly Field[]): JsonObject | undefined {
    return this.#method === 'DELETE' && fields.length === 0 ? undefined : Object.fromEntries(fields);
  }

  #encode(content: unknown): { body: string; contentType: string } {
    const contentType = this.#fixed.headers['content-type'] ?? 'application/json';
    const argument = this.#bodyArgument ?? '';
    if (this.#bodyFormat === 'json') return { body: JSON.stringify(content), contentType };
    if (this.#bodyFormat === 'text') return { body: scalarText(argument, content), contentType };

    if (!isJsonObject(content))
      throw new ArgumentError(`The argument ${quoted(argument)} must be an object.`);
    const fields = Object.entries(content).map(([name, value]): [string, string] => [name, formText(value)]);
    if (this.#bodyFormat === 'multipart') return multipart(fields);
    return { body: new URLSearchParams(fields).toString(), contentType };
  }
}

function requireShort(length: number): void {
  if (length > MAX_URL_LENGTH)
    throw new ArgumentError(`The arguments make a URL of over ${MAX_URL_LENGTH} characters.`);
}

function formText(value: unknown): string {
  if (value === null) return '';
  return typeof value === 'string' ? value : JSON.stringify(value);
}

/** `FormData` would rewrite the line breaks in values that the plugins have checked. */
function multipart(fields: readonly [string, string][]): { body: string; contentType: string } {
  const boundary = randomUUID();
  const parts = fields.map(([name, value]) => {
    const safeName = name.replaceAll(/["\\\p{Cc}]/gu, encodeURIComponent);
    return `--${boundary}\r\nContent-Disposition: form-data; name="${safeName}"\r\n\r\n${value}\r\n`;
  });
  return {
    body: `${parts.join('')}--${boundary}--\r\n`,
    contentType: `multipart/form-data; boundary=${boundary}`,
  };
}
