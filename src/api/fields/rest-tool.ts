import { z } from 'zod';
import {
  celRules,
  exactlyOneOf,
  fromSecret,
  headerName,
  httpUrl,
  namedList,
  pluginName,
  text,
} from './common.ts';
import { fixedHeader } from './header.ts';
import { clientTls } from './tls.ts';

// Messages that name a field in snake case are ContextForge's, which its users know and search for.

/** ContextForge's names in a REST tool's chain, and the built-ins that they mean. */
export const CHAIN_SHORT_NAMES: ReadonlyMap<string, string> = new Map([
  ['deny_filter', 'deny_filter'],
  ['rate_limit', 'rate_limiter'],
  ['pii_filter', 'pii_filter'],
  ['response_shape', 'response_shape'],
  ['regex_filter', 'regex_filter'],
  ['resource_filter', 'resource_filter'],
]);

export const MAX_REST_TOOLS = 512;
export const MAX_DESCRIPTION_LENGTH = 8192;

const MAX_MAPPING_ENTRIES = 50;
const MAX_NAME_LENGTH = 128;
const MAX_TIMEOUT_MS = 86_400_000;
const TIMEOUT_MESSAGE = 'timeout_ms must be a positive integer';
const TARGET_MESSAGE = 'Set url, or baseUrl with pathTemplate.';

/** These decide where a request goes and how it is framed. */
const TRANSPORT_HEADER =
  /^(host|connection|keep-alive|upgrade|expect|te|trailer|content-length|(transfer|content|accept)-encoding)$/i;
const CLOSED_TO_ARGUMENTS = /^((proxy-)?authorization|(set-)?cookie|content-type)$/i;

export function isMappableHeader(name: string): boolean {
  return !TRANSPORT_HEADER.test(name) && !CLOSED_TO_ARGUMENTS.test(name);
}

const shortName = z.string().min(1).max(MAX_NAME_LENGTH);

function mapping(target: z.ZodString): z.ZodRecord<z.ZodString, z.ZodString> {
  return z
    .record(z.string(), target)
    .refine(
      (entries) => Object.keys(entries).length <= MAX_MAPPING_ENTRIES,
      `Mapping must not contain more than ${MAX_MAPPING_ENTRIES} entries`,
    )
    .refine(
      (entries) => Object.keys(entries).every((key) => key.length <= MAX_NAME_LENGTH),
      `Write argument names of at most ${MAX_NAME_LENGTH} characters.`,
    )
    .meta({ maxProperties: MAX_MAPPING_ENTRIES });
}

const mappedHeader = shortName
  .refine((name) => headerName.safeParse(name).success, {
    error: ({ input }) => `header_mapping contains invalid header name '${String(input)}'`,
  })
  .refine(isMappableHeader, {
    error: ({ input }) => `header_mapping targets blocked header '${String(input)}'`,
  });

const queryParameter = exactlyOneOf(
  ['value', 'valueFrom'],
  z.strictObject({
    name: shortName.describe('The name of the parameter.'),
    value: z.string().max(4096).optional().describe('Its value, not yet percent-encoded.'),
    valueFrom: fromSecret.optional().describe('Its value, from a Secret.'),
  }),
);

const baseUrl = z
  .string()
  .max(2048)
  .regex(/^https?:\/\/[^/?#]/, { error: 'base_url must be a valid URL with scheme and netloc', abort: true })
  .refine((url) => !/[?#]/.test(url), 'Move the query to pathTemplate, and leave out any fragment.')
  .pipe(httpUrl);

const chain = z
  .array(
    z
      .string()
      .max(317)
      .refine((name) => CHAIN_SHORT_NAMES.has(name) || pluginName.safeParse(name).success, {
        error: ({ input }) =>
          `Unknown plugin: ${String(input)}. Write the name of a Plugin resource, or one of: ` +
          `${[...CHAIN_SHORT_NAMES.keys()].join(', ')}.`,
      }),
  )
  .max(64);

const allowlistEntry = z
  .string()
  .max(267)
  .regex(/^(https?:\/\/)?[-A-Za-z0-9.]+(:[0-9]+)?$/, {
    error: ({ input }) => `Invalid host/scheme in allowlist: ${String(input)}`,
  });

function hint(meaning: string): z.ZodOptional<z.ZodBoolean> {
  return z.boolean().optional().describe(meaning);
}

export const toolAnnotations = z
  .strictObject({
    title: text.optional().describe('A name for people, for clients that look for it here.'),
    readOnlyHint: hint('The tool changes nothing.'),
    destructiveHint: hint('It may delete or overwrite.'),
    idempotentHint: hint('To repeat a call has no further effect.'),
    openWorldHint: hint('It reaches an open set of things, such as the web.'),
  })
  .describe('Hints for MCP clients.');

const jsonSchema = z.record(z.string(), z.unknown());

export const restTool = z
  .strictObject({
    name: z
      .string()
      .max(MAX_NAME_LENGTH)
      .regex(
        /^\w[-\w./]*$/,
        'Write a name of letters, digits, "_", ".", "/" and "-", starting with a letter, digit or "_".',
      )
      .describe('The name in /mcp and in /passthrough/{name}.'),
    title: text.optional().describe('A name for people.'),
    description: z
      .string()
      .max(MAX_DESCRIPTION_LENGTH)
      .optional()
      .describe('Tells a model what the tool does.'),
    annotations: toolAnnotations.optional(),
    tags: z.array(text).max(64).optional().describe('Listed in the _meta of the tool, as hookgate.dev/tags.'),
    deprecated: z.boolean().optional().describe('Says so at the start of its description. Default: false.'),

    method: z
      .enum(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'])
      .optional()
      .describe('The HTTP method. Default: GET.'),
    url: httpUrl.optional().describe('Where to call. Each {name} in its path or query takes that argument.'),
    baseUrl: baseUrl
      .optional()
      .describe('What comes before the path. Default: the scheme, host and port of url.'),
    pathTemplate: z
      .string()
      .max(2048)
      .regex(/^(\/|$)/, "path_template must start with '/'")
      .optional()
      .describe('The path, with {name} slots. Default: the path of url.'),
    queryMapping: mapping(shortName)
      .optional()
      .describe('Sends arguments as query parameters of these names.'),
    headerMapping: mapping(mappedHeader).optional().describe('Sends arguments as headers of these names.'),
    bodyArgument: shortName
      .optional()
      .describe('The argument that is the whole body. Default: the body holds all that have no other place.'),
    headers: namedList(fixedHeader(TRANSPORT_HEADER), 32).optional().describe('Headers for every request.'),
    query: namedList(queryParameter, 32).optional().describe('Query parameters for every request.'),

    bearerTokenFrom: fromSecret.optional().describe('A token to send as a bearer token.'),
    basicAuth: z
      .strictObject({
        username: text.regex(/^[^:]*$/, 'Write a user name without ":".').describe('The user name.'),
        passwordFrom: fromSecret.describe('Where the password is kept.'),
      })
      .optional()
      .describe('Credentials for HTTP Basic authentication.'),
    tls: clientTls.optional(),
    allowlist: z
      .array(allowlistEntry)
      .max(64)
      .optional()
      .describe('The only hosts that the tool may call, each as [scheme://]host[:port]. Default: any.'),
    timeoutMs: z
      .int32(TIMEOUT_MESSAGE)
      .min(1, TIMEOUT_MESSAGE)
      .max(MAX_TIMEOUT_MS, `Write at most ${MAX_TIMEOUT_MS}, which is a day.`)
      .optional()
      .describe('How long a request may take, with its reply and the filter. Default: 20000.'),
    maxReplyBytes: z
      .int32()
      .min(1024)
      .max(64 * 1024 * 1024)
      .optional()
      .describe('The largest reply, before and after the filter. Default: 8388608 (8 MiB).'),

    inputSchema: jsonSchema
      .optional()
      .describe('A JSON Schema that the arguments must fit. Default: one that lists the slots and mappings.'),
    outputSchema: jsonSchema
      .optional()
      .describe(
        'A JSON Schema that the reply must fit, after the filter. The result gets structuredContent.',
      ),
    jsonpathFilter: z
      .string()
      .min(1)
      .max(8192)
      .optional()
      .describe('A jq program to run on a successful reply. The result is the list of its outputs.'),

    exposePassthrough: z
      .boolean()
      .optional()
      .describe('Offers it at POST /passthrough/{name}. Default: true.'),
    pluginChainPre: chain.optional().describe('Plugins to run before each call, beside the global ones.'),
    pluginChainPost: chain.optional().describe('Plugins to run after each call, beside the global ones.'),
  })
  .refine((tool) => (tool.url ?? tool.baseUrl) !== undefined, TARGET_MESSAGE)
  .meta(celRules({ rule: 'has(self.url) || has(self.baseUrl)', message: TARGET_MESSAGE }));
export type RestTool = z.infer<typeof restTool>;
