import type { SavedTool, ShownTool } from '../../tools/schemas.ts';
import { send } from '../api.ts';
import { h } from '../dom.ts';
import { field, input, jsonIn, select, submitting, textArea } from '../forms.ts';
import { button } from '../parts.ts';
import { pretty } from '../words.ts';

type Fields = Record<string, unknown>;

/** A part of the form, and the fields of the tool that it stands for. */
interface Section {
  element: HTMLElement;
  read(): Fields;
}

const AUTH_TYPES = { '': 'None', bearer: 'Bearer token', basic: 'Basic', authheaders: 'Headers' };

function jsonArea(value: unknown, example: string, rows = 2): HTMLTextAreaElement {
  if (!value) return textArea('', rows, example);
  return textArea(rows > 2 ? pretty(value) : JSON.stringify(value), rows, example);
}

/** A JSON array, or names with commas between them. */
function listIn(control: HTMLInputElement): unknown {
  if (control.value.trim().startsWith('[')) return jsonIn(control);
  const items = control.value
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
  return items.length > 0 ? items : null;
}

function basics(tool: Partial<ShownTool>): Section {
  const name = input(tool.name, { required: true, placeholder: 'get_user' });
  const title = input(tool.title);
  const method = select(['GET', 'POST', 'PUT', 'PATCH', 'DELETE'], tool.requestType);
  const url = input(tool.url, { required: true, placeholder: 'https://api.example.com/users/{user_id}' });
  const description = textArea(tool.description ?? '', 2);
  const headers = jsonArea(tool.headers, '{ "Accept": "application/json" }', 3);
  const inputSchema = jsonArea(tool.inputSchema, 'Default: the slots and mappings', 3);
  const filter = input(tool.jsonpathFilter, { placeholder: '.users[].id' });
  const tags = input(tool.tags?.join(', '));
  description.className = 'prose';
  return {
    element: h(
      'div',
      'stack',
      h('div', 'columns', field('Name', name), field('Display name', title)),
      h('div', 'address', field('Request type', method), field('URL', url)),
      field('Description', description),
      h('div', 'columns', field('Headers (JSON)', headers), field('Input schema (JSON)', inputSchema)),
      h('div', 'columns', field('Reply filter (jq)', filter), field('Tags', tags)),
    ),
    read: () => ({
      name: name.value.trim(),
      title: title.value || null,
      requestType: method.value,
      url: url.value.trim(),
      description: description.value || null,
      headers: jsonIn(headers),
      inputSchema: jsonIn(inputSchema),
      jsonpathFilter: filter.value || null,
      tags: listIn(tags) ?? [],
    }),
  };
}

function credentials({ auth }: Partial<ShownTool>): Section {
  const type = select(AUTH_TYPES, auth?.authType);
  const secret = { type: 'password', autocomplete: 'new-password', placeholder: auth ? 'Unchanged' : '' };
  const [token, password, username] = [input('', secret), input('', secret), input(auth?.username)];
  const headers = jsonArea(auth?.authHeaders, '[{ "key": "X-API-Key", "value": "…" }]');
  const hint = 'It is kept in a Secret, and never shown again.';
  const parts = {
    bearer: field('Token', token, hint),
    basic: h('div', 'columns', field('User name', username), field('Password', password, hint)),
    authheaders: field('Secret headers (JSON)', headers, hint),
  };
  const showChosen = (): void =>
    Object.entries(parts).forEach(([key, part]) => (part.hidden = key !== type.value));
  type.addEventListener('change', showChosen);
  showChosen();

  function read(): Fields {
    if (type.value === 'bearer') return { authType: 'bearer', authToken: token.value };
    if (type.value === 'basic')
      return { authType: 'basic', authUsername: username.value, authPassword: password.value };
    return type.value === '' ? { authType: null } : { authType: 'authheaders', authHeaders: jsonIn(headers) };
  }
  return {
    element: h('div', 'address', field('Authentication', type), h('div', {}, Object.values(parts))),
    read,
  };
}

function passthrough(tool: Partial<ShownTool>): Section {
  const queryMapping = jsonArea(tool.queryMapping, '{ "term": "q" }');
  const headerMapping = jsonArea(tool.headerMapping, '{ "apiKey": "X-API-Key" }');
  const timeout = input(tool.timeoutMs?.toString(), { type: 'number', placeholder: '20000' });
  const expose = select(['true', 'false'], String(tool.exposePassthrough ?? true));
  const allowlist = input(tool.allowlist?.join(', '), { placeholder: 'api.example.com' });
  const pre = input(tool.pluginChainPre?.join(', '), { placeholder: 'rate_limit' });
  const post = input(tool.pluginChainPost?.join(', '), { placeholder: 'pii_filter' });
  const isInUse = [
    tool.queryMapping,
    tool.headerMapping,
    tool.allowlist,
    tool.pluginChainPre,
    tool.pluginChainPost,
  ].some(Boolean);
  const fields = h(
    'div',
    'stack',
    h(
      'div',
      'columns',
      field('Query Mapping (JSON)', queryMapping),
      field('Header Mapping (JSON)', headerMapping),
    ),
    h('div', 'columns', field('Timeout MS', timeout), field('Expose Passthrough', expose)),
    field(
      'Allowlist',
      allowlist,
      'This and the chains take a JSON array, or names with commas between them.',
    ),
    h('div', 'columns', field('Plugin Chain Pre', pre), field('Plugin Chain Post', post)),
  );
  return {
    element: h('details', { open: isInUse }, h('summary', {}, 'Advanced: Add Passthrough'), fields),
    read: () => ({
      queryMapping: jsonIn(queryMapping),
      headerMapping: jsonIn(headerMapping),
      timeoutMs: timeout.value === '' ? null : Number(timeout.value),
      exposePassthrough: expose.value === 'true' && !tool.name ? null : expose.value === 'true',
      allowlist: listIn(allowlist),
      pluginChainPre: listIn(pre),
      pluginChainPost: listIn(post),
    }),
  };
}

interface FormOptions {
  gateway: string | undefined;
  /** Undefined adds one. */
  tool: ShownTool | undefined;
  isOwned: boolean;
  done: (saved?: SavedTool) => void;
}

export function toolPath({ id }: ShownTool): string {
  return `tools/${encodeURIComponent(id)}`;
}

export function toolForm({ gateway, tool, isOwned, done }: FormOptions): HTMLElement {
  const sections = [basics, credentials, passthrough].map((section) => section(tool ?? {}));
  const read = (): [string, unknown][] => sections.flatMap((section) => Object.entries(section.read()));
  const outcome = h('div', 'stack');
  const atFirst = new Map(read().map(([key, value]) => [key, pretty(value)]));

  async function save(): Promise<void> {
    // Only what was edited is sent, so that someone else's change to another field stays.
    const fields = Object.fromEntries(
      read().filter(([key, value]) => !tool || pretty(value) !== atFirst.get(key)),
    );
    done(await send<SavedTool>(tool ? 'PUT' : 'POST', tool ? toolPath(tool) : 'tools', { gateway }, fields));
  }
  const actions = h(
    'div',
    'actions',
    h('button', 'primary', isOwned ? 'Show the YAML' : 'Save'),
    button('Cancel', () => done()),
  );
  return submitting(
    outcome,
    save,
    sections.map(({ element }) => element),
    outcome,
    actions,
  );
}
