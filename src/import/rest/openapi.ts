import { valueAt } from '../../util/json-pointer.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { check, type Problem } from '../../util/problems.ts';
import { bodyFormatOf, splitUrl } from '../../rest/endpoint.ts';
import { schemaFault } from '../../rest/schema-fault.ts';
import type { Format, Imported, Source } from '../format.ts';
import { resourceNamer } from '../names.ts';
import { withoutCredentials } from './credentials.ts';
import { fitOneGateway, gatewayOf, ToolDraft } from './draft.ts';
import { OperationArguments } from './openapi-arguments.ts';
import { message, openApiDocument, operation, pathItem, read } from './openapi-document.ts';
import type { OpenApiDocument, Operation, PathItem, Servers } from './openapi-document.ts';
import { applySecurity } from './openapi-security.ts';
import { attempt, leftOutMessage, SchemaTranslator, UnusableError } from './schema.ts';

/** What HTTP promises of each method that a tool can have. */
const HINTS = new Map<string, object>([
  ['get', { readOnlyHint: true }],
  ['post', {}],
  ['put', { idempotentHint: true }],
  ['patch', {}],
  ['delete', { destructiveHint: true, idempotentHint: true }],
]);
const OTHER_METHODS = new Set(['head', 'options', 'trace', 'query', 'additionalOperations']);

/** This name can never resolve, so no credential leaves for it. */
const UNKNOWN_HOST = 'https://replace-me.invalid';
const MAX_TITLE_LENGTH = 253;
const MAX_NAME_LENGTH = 120;
const NON_ASCII_LETTER = /(?![a-z])\p{L}/iu;
const MAX_OUTPUT_SCHEMA_BYTES = 16 * 1024;

export const openApiFormat: Format = {
  description: 'an OpenAPI 3 document',

  recognises: ({ document }) => isJsonObject(document) && ('openapi' in document || 'swagger' in document),

  convert(source, options) {
    const root = source.document;
    if (!/^3(\.|$)/.test(String(valueAt(root, ['openapi'])))) {
      return failure(source, [
        { path: [], message: 'Only OpenAPI 3 can be imported. Convert this document first.' },
      ]);
    }
    const checked = check(openApiDocument, root);
    if (!checked.ok) return failure(source, checked.problems);

    const conversion = new Conversion(root, checked.value);
    const drafts = conversion.drafts();
    if (!fitOneGateway(drafts)) {
      for (const { fields } of drafts) delete fields.outputSchema;
      conversion.notes.push({
        path: [],
        message: 'No tool has an outputSchema, as they would not fit in one Gateway.',
      });
    }
    return gatewayOf(drafts, conversion.notes, source, options);
  },
};

function failure(source: Source, problems: readonly Problem[]): Imported {
  const remarks = problems.map((each) => ({
    severity: 'error' as const,
    line: source.lineOf(each.path),
    ...each,
  }));
  return { documents: [], secrets: [], remarks };
}

class Conversion {
  readonly notes: Problem[] = [];
  readonly #root: unknown;
  readonly #document: OpenApiDocument;
  readonly #secretName: string;
  readonly #names = new Set<string>();

  constructor(root: unknown, document: OpenApiDocument) {
    this.#root = root;
    this.#document = document;
    this.#secretName = `${resourceNamer('api')(document.info?.title ?? '')}-credentials`;
    if (document.webhooks) this.#note(['webhooks'], 'Left out, as a tool only makes calls.');
  }

  drafts(): ToolDraft[] {
    const paths = Object.entries(this.#document.paths ?? {}).filter(([path]) => !path.startsWith('x-'));
    return paths.flatMap(([path, written]) => {
      const whole = new ToolDraft(path, ['paths', path], this.#secretName);
      const item = attempt(
        () => read(pathItem, this.#root, written, 'path'),
        (why) => whole.refuse([], why),
      );
      return item === undefined ? whole : this.#draftsOf(path, item);
    });
  }

  #draftsOf(path: string, item: PathItem): ToolDraft[] {
    return Object.entries(item).flatMap(([method, written]) => {
      const at = ['paths', path, method];
      if (OTHER_METHODS.has(method)) this.#note(at, 'Left out: a tool is a GET, POST, PUT, PATCH or DELETE.');
      if (!HINTS.has(method)) return [];

      const operationId = valueAt(written, ['operationId']);
      const name = this.#nameFor(operationId, `${method} ${path}`);
      const draft = new ToolDraft(name, at, this.#secretName);
      if (typeof operationId === 'string' && NON_ASCII_LETTER.test(operationId))
        draft.warn(['operationId'], `A tool's name has only ASCII letters, so this one is named ${name}.`);
      Object.assign(draft.fields, { method: method.toUpperCase(), annotations: HINTS.get(method) });
      const convert = (): void =>
        this.#convert(read(operation, this.#root, written, method), path, item, draft);
      attempt(convert, (why) => draft.refuse([], why));
      return draft;
    });
  }

  #convert(given: Operation, path: string, item: PathItem, draft: ToolDraft): void {
    const { summary = '', description = '', tags, deprecated, parameters = [], requestBody } = given;
    draft.describe([...new Set([summary.trim(), description.trim()])].filter(Boolean).join('\n\n'));
    const title = summary.length <= MAX_TITLE_LENGTH ? summary.trim() : undefined;
    Object.assign(draft.fields, { title, tags, deprecated: deprecated || undefined });
    if (given.callbacks) draft.warn(['callbacks'], 'Left out, as a tool only makes calls.');

    const servers = [given.servers, item.servers, this.#document.servers].find((list) => list?.length);
    draft.fields.baseUrl = withoutCredentials(this.#baseUrlOf(servers), 'servers', draft);
    applySecurity(this.#root, given.security ?? this.#document.security ?? [], draft);

    const args = new OperationArguments(this.#root, draft);
    args.addParameters([...(item.parameters ?? []), ...parameters]);
    if (requestBody !== undefined && draft.fields.method === 'GET')
      draft.refuse(['requestBody'], 'A GET has no body.');
    else if (requestBody !== undefined) args.addBody(requestBody);
    args.finish(path);

    const noSchema = (why: string): void => draft.warn(['responses'], `It has no outputSchema. ${why}`);
    draft.fields.outputSchema = attempt(() => this.#outputSchemaOf(given, draft), noSchema);
  }

  #baseUrlOf([first = { url: '/' }, ...others]: Servers = []): string {
    const url = first.url.replaceAll(
      /\{([^{}]*)\}/g,
      (slot, name: string) => first.variables?.[name]?.default ?? slot,
    );
    if (others.length > 0) this.#note(['servers'], 'Only the first server of a list is used.');
    if (splitUrl(url).authority !== '') return url;
    if (url.startsWith('//')) return `https:${url}`;
    if (url.includes('://')) throw new UnusableError('Its server is not an http:// or https:// URL.');
    this.#note(
      ['servers'],
      `No server has a host. In each baseUrl, write the API's in place of ${UNKNOWN_HOST}.`,
    );
    return `${UNKNOWN_HOST}/${url.replace(/^\.?\//, '')}`;
  }

  /** Every success must fit it, so all of them must have the same one. */
  #outputSchemaOf({ responses = {} }: Operation, draft: ToolDraft): JsonObject | undefined {
    const successes = Object.entries(responses).filter(([status]) => status.startsWith('2'));
    const schemas = successes.map(([status, written]) => {
      const { content = {} } = read(message, this.#root, written, status);
      return Object.entries(content).find(([type]) => bodyFormatOf(type) === 'json')?.[1]?.schema;
    });
    if (schemas.every((schema) => schema === undefined)) return undefined;
    if (new Set(schemas.map((schema) => JSON.stringify(schema))).size > 1) {
      throw new UnusableError('Its successful responses differ from each other.');
    }

    const translator = new SchemaTranslator(this.#root, 'reply');
    const schema = translator.translate(schemas[0]);
    if (JSON.stringify(schema).length > MAX_OUTPUT_SCHEMA_BYTES) {
      throw new UnusableError(`The schema is larger than ${MAX_OUTPUT_SCHEMA_BYTES} bytes.`);
    }
    const fault = schemaFault(schema);
    if (fault) throw new UnusableError(fault);
    const leftOut = leftOutMessage(translator);
    if (leftOut !== undefined) draft.warn(['responses'], leftOut);
    return schema;
  }

  #nameFor(operationId: unknown, fallback: string): string {
    const simplified = (text: string): string =>
      (text.match(/\w[\w-]*/g) ?? []).join('_').slice(0, MAX_NAME_LENGTH);
    const base = (typeof operationId === 'string' && simplified(operationId)) || simplified(fallback);
    let name = base;
    for (let serial = 2; this.#names.has(name); serial++) name = `${base}_${serial}`;
    this.#names.add(name);
    return name;
  }

  #note(path: Problem['path'], text: string): void {
    const isKnown = this.notes.some((note) => note.message === text && note.path.join() === path.join());
    if (!isKnown) this.notes.push({ path, message: text });
  }
}
