import { LRUCache } from 'lru-cache';
import type { GatewayConfig, PluginEntry } from '../api/config.ts';
import { messageOf } from '../api/errors.ts';
import { CHAIN_SHORT_NAMES, type RestTool } from '../api/fields/rest-tool.ts';
import type { JsonObject } from '../api/json.ts';
import type { FieldPath, Problem } from '../api/problems.ts';
import { bodyFormatOf, endpointOf, isAllowlisted, SLOT, slotsOf, splitUrl } from '../api/rest-endpoint.ts';
import { builtinNamed } from '../plugins/builtins/catalog.ts';
import { compileSchema } from '../plugins/builtins/schema-guard/validator.ts';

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
  // As an error it would keep the last good version in force, whose allowlist still admits the host.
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

// The operator compiles a Gateway whenever any of its members changes, and a schema takes milliseconds.
const schemaFaults = new LRUCache<string, string>({
  maxSize: 4 * 1024 * 1024,
  sizeCalculation: (fault, schema) => fault.length + schema.length,
});

/** Empty if the schema can be used. */
export function schemaFault(schema: JsonObject): string {
  const key = JSON.stringify(schema);
  let fault = schemaFaults.get(key);
  if (fault !== undefined) return fault;
  try {
    compileSchema(schema);
    fault = '';
  } catch (cause) {
    fault = messageOf(cause);
  }
  schemaFaults.set(key, fault);
  return fault;
}

const CHAIN_HOOKS = [
  ['pluginChainPre', 'tool_pre_invoke'],
  ['pluginChainPost', 'tool_post_invoke'],
] as const;

/** Chain entries that will not do what they say, and Plugins that wait for a chain in vain. */
export function reviewChains({ gateway, plugins }: GatewayConfig): (Problem & { id: string })[] {
  const remarks: (Problem & { id: string })[] = [];
  const unnamed = new Set(plugins.filter(({ chainOnly }) => chainOnly));

  for (const [index, tool] of (gateway.spec.restTools ?? []).entries()) {
    for (const [field, hook] of CHAIN_HOOKS) {
      for (const [position, name] of (tool[field] ?? []).entries()) {
        const named = plugins.filter((plugin) => answersTo(plugin, name));
        for (const plugin of named) unnamed.delete(plugin);
        const message = chainFault(
          name,
          named.filter(({ shadow }) => !shadow),
          hook,
        );
        if (message) remarks.push({ id: gateway.id, path: ['restTools', index, field, position], message });
      }
    }
  }

  const message = "No REST tool's plugin chain names this Plugin, so it never runs.";
  return [...remarks, ...unnamed.values().map(({ id }) => ({ id, path: ['chainOnly'], message }))];
}

function builtinOf({ runtime }: PluginEntry): string | undefined {
  return runtime.type === 'builtin' ? runtime.builtin : undefined;
}

function answersTo(plugin: PluginEntry, name: string): boolean {
  if (plugin.shadow?.replaces === name) return true;
  const builtin = CHAIN_SHORT_NAMES.get(name);
  return builtin === undefined ? plugin.name === name : builtinOf(plugin) === builtin;
}

function chainFault(name: string, named: readonly PluginEntry[], hook: string): string | undefined {
  const builtin = CHAIN_SHORT_NAMES.get(name);
  // A tenant's Plugin cannot pass for the baseline's under a short name.
  if (!named.some(({ tenant }) => builtin === undefined || tenant === undefined)) {
    const wanted = builtin === undefined ? 'of that name' : `with builtin: ${builtin}`;
    return `Unknown plugin: ${name}. This tool refuses every call until the Gateway has a Plugin ${wanted}.`;
  }

  const running = named.filter(({ placement }) => placement.mode !== 'disabled');
  if (running.length === 0) return `${name} is disabled, so this tool runs without it.`;
  const hasHook = (plugin: PluginEntry): boolean =>
    builtinNamed(builtinOf(plugin) ?? '')?.hooks.some((each) => each === hook) ?? true;
  return running.some(hasHook) ? undefined : `${name} has no ${hook} hook, so it does nothing in this chain.`;
}
