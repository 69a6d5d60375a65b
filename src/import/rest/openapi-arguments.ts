import { isMappableHeader } from '../../api/fields/rest-tool.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { bodyFormatOf } from '../../rest/endpoint.ts';
import { setHeader } from './credentials.ts';
import type { ToolDraft } from './draft.ts';
import { message, parameter, read, type Parameter } from './openapi-document.ts';
import { dereference, leftOutMessage, SchemaTranslator } from './schema.ts';

const BODY_FORMATS = ['json', 'form', 'multipart', 'text'];
const SEPARATORS = new Map([
  ['spaceDelimited', 'spaces'],
  ['pipeDelimited', '"|"'],
]);

/** Gathers the parameters and the body of one operation as a tool's arguments. */
export class OperationArguments {
  readonly #root: unknown;
  readonly #draft: ToolDraft;
  readonly #properties = new Map<string, JsonObject>();
  readonly #required: string[] = [];
  /** The argument for each of the path's own slot names. */
  readonly #slots = new Map<string, string>();
  readonly #queryMapping = new Map<string, string>();
  readonly #headerMapping = new Map<string, string>();

  constructor(root: unknown, draft: ToolDraft) {
    this.#root = root;
    this.#draft = draft;
  }

  /** A later parameter replaces an earlier one of the same name and place. */
  addParameters(written: readonly unknown[]): void {
    const all = written.map((each) => read(parameter, this.#root, each, 'parameter'));
    for (const each of new Map(all.map((one) => [`${one.in} ${one.name}`, one])).values()) {
      if (each.in === 'header' && /^authorization$/i.test(each.name) && !this.#isSetAnyway(each)) {
        const valueFrom = this.#draft.credential('authorization', 'the value of the Authorization header');
        setHeader(this.#draft, { name: each.name, valueFrom });
      }
      const fault = this.#faultOf(each);
      if (fault === undefined) this.#addParameter(each);
      else if (each.required && !this.#isSetAnyway(each))
        this.#draft.refuse([], `It requires ${each.name}: ${fault}.`);
      else this.#draft.warn([], `The parameter ${each.name} was left out: ${fault}.`);
    }
  }

  addBody(written: unknown): void {
    const { content = {}, description, required } = read(message, this.#root, written, 'requestBody');
    const rank = (type: string): number => BODY_FORMATS.indexOf(bodyFormatOf(type));
    const [offered = '*/*', ...others] = Object.keys(content).toSorted((a, b) => rank(a) - rank(b));
    const type = offered.includes('*') ? 'application/json' : offered;
    const format = bodyFormatOf(type);
    const { schema, encoding } = content[offered] ?? {};

    const draft = this.#draft;
    if (others.length > 0)
      draft.warn(['requestBody'], `It is sent as ${type}. Left out: ${others.join(', ')}.`);
    if (encoding !== undefined)
      draft.warn(['requestBody'], 'Its encoding was left out: lists and objects are sent as JSON.');
    if (format === 'multipart')
      draft.warn(['requestBody'], 'Its fields are sent as text. Files cannot be uploaded.');
    if (format === 'text') draft.warn(['requestBody'], `The caller has to give the ${type} body as text.`);
    if (type !== 'application/json') setHeader(draft, { name: 'Content-Type', value: type });

    const own = format === 'text' ? { type: 'string', contentMediaType: type } : this.#schemaOf(schema);
    draft.fields.bodyArgument = this.#add(
      'body',
      'body',
      { ...own, ...(description && { description }) },
      required,
    );
  }

  /** Fills in the draft's path, mappings and input schema. */
  finish(path: string): void {
    // Documents add a fragment to tell two operations on one path apart.
    const pathTemplate = path.replace(/#.*/, '').replaceAll(/\{([^{}]*)\}/g, (_slot, name: string) => {
      return `{${this.#slots.get(name) ?? this.#addSlot(name, {})}}`;
    });
    const translator = new SchemaTranslator(this.#root, 'request');
    const inputSchema = translator.translate({
      type: 'object',
      properties: Object.fromEntries(this.#properties),
      ...(this.#required.length > 0 && { required: this.#required }),
      additionalProperties: false,
    });
    const leftOut = leftOutMessage(translator);
    if (leftOut !== undefined) this.#draft.warn([], leftOut);

    // Where other arguments go to the query anyway, only a new name needs a mapping.
    const { method, bodyArgument } = this.#draft.fields;
    const queryIsDefault = method === 'GET' || bodyArgument !== undefined;
    const query = this.#queryMapping
      .entries()
      .filter(([argument, name]) => argument !== name || !queryIsDefault);
    Object.assign(this.#draft.fields, {
      pathTemplate,
      inputSchema,
      queryMapping: Object.fromEntries(query),
      headerMapping: Object.fromEntries(this.#headerMapping),
    });
  }

  #addParameter(given: Parameter): void {
    const { name, required } = given;
    const schema = this.#argumentSchemaOf(given);
    if (given.in === 'path') {
      this.#addSlot(name, schema);
      return;
    }
    const mapping = given.in === 'query' ? this.#queryMapping : this.#headerMapping;
    mapping.set(this.#add(name, given.in, schema, required), name);
  }

  #addSlot(name: string, schema: JsonObject): string {
    const argument = this.#add(name, 'path', schema, true);
    this.#slots.set(name, argument);
    return argument;
  }

  /** Model providers take only such characters in the name of an argument. */
  #add(wanted: string, place: string, schema: JsonObject, isRequired = false): string {
    let name = wanted.replaceAll(/[^\w.-]+/g, '_');
    while (this.#properties.has(name)) name = `${name}_${place}`;
    this.#properties.set(name, schema);
    if (isRequired) this.#required.push(name);
    return name;
  }

  #schemaOf(written: unknown): JsonObject {
    const schema = dereference(this.#root, written);
    return isJsonObject(schema) ? schema : {};
  }

  /** A list is sent as a repeated query parameter. What is written in any other way is taken as text. */
  #argumentSchemaOf({
    schema: written,
    content,
    description,
    style,
    explode,
    ...given
  }: Parameter): JsonObject {
    const schema = this.#schemaOf(written);
    const isRepeated = given.in === 'query' && (explode ?? (style ?? 'form') === 'form');
    const isJoined = [schema.type].flat().includes('array') && !isRepeated;
    if (content === undefined && !isJoined) return { ...schema, ...(description && { description }) };

    const form = isJoined
      ? `values separated by ${SEPARATORS.get(style ?? '') ?? 'commas'}`
      : `the text of ${Object.keys(content ?? {}).join(' or ')}`;
    this.#draft.warn([], `The parameter ${given.name} is taken as ${form}, and its schema was left out.`);
    return { type: 'string', description: `${description ?? ''} Give ${form}.`.trim() };
  }

  #faultOf(given: Parameter): string | undefined {
    if (this.#isSetAnyway(given)) return 'the tool sets it itself';
    if (given.in === 'cookie') return 'an argument cannot set a cookie';
    if (given.in === 'header' && !isMappableHeader(given.name)) return 'an argument cannot set this header';
    if (given.style === 'label' || given.style === 'matrix')
      return `the style ${given.style} is not supported`;
    const isObject = [this.#schemaOf(given.schema).type].flat().includes('object');
    return isObject ? 'an object can be sent only in the body' : undefined;
  }

  #isSetAnyway({ name, in: place }: Parameter): boolean {
    const { headers, query, fields } = this.#draft;
    if (place === 'query') return query.some((fixed) => fixed.name === name);
    const own = [
      'content-type',
      'content-length',
      'host',
      ...headers.map((fixed) => fixed.name.toLowerCase()),
    ];
    if (fields.bearerTokenFrom !== undefined) own.push('authorization');
    return place === 'header' && own.includes(name.toLowerCase());
  }
}
