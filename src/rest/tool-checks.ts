import type { RestTool } from '../api/fields/rest-tool.ts';
import type { FieldPath, Problem } from '../util/problems.ts';
import { bodyFormatOf, endpointOf, isAllowlisted, SLOT, slotsOf, splitUrl } from './endpoint.ts';
import { schemaFault } from './schema-fault.ts';

export interface ToolProblem extends Problem {
  severity: 'error' | 'warning';
}

function error(path: FieldPath, message: string): ToolProblem {
  return { severity: 'error', path, message };
}

/** What is wrong with a tool whose fields are each valid by themselves. Paths start at the tool. */
export function checkRestTool(tool: RestTool): ToolProblem[] {
  return [
    ...checkAddress(tool),
    ...checkHeaders(tool),
    ...checkQuery(tool),
    ...checkBody(tool),
    ...checkSchemas(tool),
    ...checkFilter(tool),
  ];
}

function* checkAddress(tool: RestTool): Generator<ToolProblem> {
  for (const field of ['url', 'baseUrl', 'pathTemplate'] as const) {
    const message = templateFault(tool[field] ?? '');
    if (message !== undefined) yield error([field], message);
  }

  const origin = endpointOf(tool)?.origin;
  if (origin === undefined) {
    yield error(['url'], 'Write a URL with a host, such as https://api.example.com/users.');
    return;
  }
  if (tool.tls !== undefined && origin.protocol !== 'https:') {
    yield error(['tls'], 'tls needs a URL that starts with https://.');
  }
  // Only a warning: an error would keep the last good version in force, whose allowlist still admits the host.
  if (!isAllowlisted(origin, tool.allowlist)) {
    const message = `${origin.origin} is not in the allowlist, so every call of this tool is refused.`;
    yield { severity: 'warning', path: ['allowlist'], message };
  }
}

function templateFault(template: string): string | undefined {
  const { authority, path, query } = splitUrl(template);
  if (/[{}]/.test(authority)) return 'An argument cannot choose the host. Write a tool for each host.';
  if (/[{}]/.test(path.replaceAll(SLOT, ''))) {
    return 'Write each slot as {name}, with letters, digits, "_", "." and "-". Write other braces as %7B and %7D.';
  }
  if (/%.?\{/.test(template)) return 'A slot cannot complete a percent-escape. Write the "%" as %25.';
  if (query.some((pair) => slotsOf(pair.replace(/=.*/, '')).length > 0)) {
    return 'An argument cannot name a query parameter. Put the slot after the "=".';
  }
  return template.includes('#') ? 'A fragment is never sent. Remove it, or write "#" as %23.' : undefined;
}

function* checkHeaders({ headers = [], headerMapping = {}, ...tool }: RestTool): Generator<ToolProblem> {
  if (tool.bearerTokenFrom && tool.basicAuth)
    yield error(['basicAuth'], 'Set only one of bearerTokenFrom and basicAuth.');

  const taken = new Set((tool.bearerTokenFrom ?? tool.basicAuth) ? ['authorization'] : []);
  for (const [index, { name, valueFrom }] of headers.entries()) {
    const key = name.toLowerCase();
    if (taken.has(key))
      yield error(['headers', index, 'name'], `The tool already sets ${name}. Remove one of the two.`);
    if (key === 'content-type' && valueFrom)
      yield error(['headers', index], 'Give the Content-Type as a value.');
    taken.add(key);
  }

  const credentials = new Set(
    headers.filter(({ valueFrom }) => valueFrom).map(({ name }) => name.toLowerCase()),
  );
  const mapped = new Set<string>();
  for (const [argument, name] of Object.entries(headerMapping)) {
    const path = ['headerMapping', argument];
    const key = name.toLowerCase();
    if (credentials.has(key)) {
      yield error(path, `header_mapping targets sensitive header '${name}'. Its value comes from a Secret.`);
    }
    if (mapped.has(key))
      yield error(path, `Another argument is already sent as ${name}. Remove one of the two.`);
    mapped.add(key);
  }
}

function* checkQuery(tool: RestTool): Generator<ToolProblem> {
  const taken = new Set(new URLSearchParams(endpointOf(tool)?.query.join('&')).keys());
  const uses = [
    ...(tool.query ?? []).map(({ name }, index) => ({ name, path: ['query', index, 'name'] })),
    ...Object.entries(tool.queryMapping ?? {}).map(([argument, name]) => ({
      name,
      path: ['queryMapping', argument],
    })),
  ];
  for (const { name, path } of uses) {
    if (taken.has(name))
      yield error(path, `The tool already sets the query parameter "${name}". Remove one of the two.`);
    taken.add(name);
  }
}

function* checkBody({ method = 'GET', bodyArgument, headers = [] }: RestTool): Generator<ToolProblem> {
  if (method === 'GET' && bodyArgument !== undefined) {
    yield error(['bodyArgument'], 'A GET has no body. Set another method, or remove this.');
  }
  const index = headers.findIndex(({ name }) => name.toLowerCase() === 'content-type');
  if (method !== 'GET' && bodyArgument === undefined && bodyFormatOf(headers[index]?.value) === 'text') {
    const message =
      'Arguments can be sent as JSON or as a form. For this type, set bodyArgument to the one that holds the text.';
    yield error(['headers', index, 'value'], message);
  }
}

function* checkSchemas(tool: RestTool): Generator<ToolProblem> {
  if ((tool.inputSchema?.type ?? 'object') !== 'object') {
    yield error(['inputSchema', 'type'], "A tool's arguments are an object. Write type: object.");
  }
  for (const field of ['inputSchema', 'outputSchema'] as const) {
    const fault = tool[field] && schemaFault(tool[field]);
    if (fault) yield error([field], `This schema cannot be used: ${fault}`);
  }
}

/** Only a gateway runs jq, so it finds any other mistake as it loads the tool. */
function* checkFilter({ jsonpathFilter = '' }: RestTool): Generator<ToolProblem> {
  if (!/^\s*\$[.[]/.test(jsonpathFilter)) return;
  yield error(
    ['jsonpathFilter'],
    'Despite its name this is a jq program. Write .users[].id for $.users[*].id.',
  );
}
