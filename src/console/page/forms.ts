import { failureOf, get, Refusal } from './api.ts';
import type { OfferedTool } from '../../api/policy/inspection.ts';
import type { ResourcePage } from '../schemas.ts';
import { fill, h, type Child } from './dom.ts';
import { copyable, note } from './parts.ts';

type Control = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;

const TYPING_PAUSE_MS = 150;
let serial = 0;

export function field(label: string, control: Control, hint?: string): HTMLElement {
  control.id = `field-${++serial}`;
  const hintId = `${control.id}-hint`;
  if (hint) control.setAttribute('aria-describedby', hintId);
  return h(
    'div',
    'field',
    h('label', { for: control.id }, label),
    control,
    hint && h('small', { id: hintId }, hint),
  );
}

export function input(
  value: string | null | undefined,
  attributes: Record<string, string | boolean> = {},
): HTMLInputElement {
  return h('input', { value: value ?? '', autocomplete: 'off', spellcheck: 'false', ...attributes });
}

export function textArea(value: string, rows: number, placeholder = ''): HTMLTextAreaElement {
  return h('textarea', { rows, placeholder, spellcheck: 'false' }, value);
}

/** `options` has a label for each value. */
export function select(
  options: Record<string, string> | readonly string[],
  chosen: string | undefined,
): HTMLSelectElement {
  const pairs = Object.entries(options).map(([key, label]) => [Array.isArray(options) ? label : key, label]);
  return h(
    'select',
    {},
    pairs.map(([value, label]) => h('option', { value, selected: value === chosen }, label)),
  );
}

/** Calls back once typing has paused. */
function onEdit(element: HTMLElement, changed: () => void): void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  element.addEventListener('input', () => {
    clearTimeout(timer);
    timer = setTimeout(() => element.isConnected && changed(), TYPING_PAUSE_MS);
  });
}

export function filters(changed: () => void, ...fields: Child[]): HTMLElement {
  const form = h(
    'form',
    { class: 'filters', role: 'search', submit: (event) => event.preventDefault() },
    fields,
  );
  onEdit(form, changed);
  return form;
}

/** Null for a control that is blank. */
export function jsonIn(control: Control): unknown {
  if (control.value.trim() === '') return null;
  try {
    return JSON.parse(control.value);
  } catch (error) {
    control.closest('details')?.setAttribute('open', '');
    control.focus();
    const label = control.labels?.[0]?.textContent ?? 'This';
    throw new Refusal({ detail: `${label} is not valid JSON: ${failureOf(error).detail}` });
  }
}

export function failureNote(error: unknown): Child {
  const { detail, problems, yaml, command } = failureOf(error);
  if (yaml !== undefined) {
    const secret = command && [h('p', {}, 'It needs this Secret first:'), copyable(command)];
    return [note('warn', detail), copyable(yaml), secret];
  }
  const lines = problems?.map(({ field: name, message }) =>
    h('li', {}, name && [h('code', {}, name), ' '], message),
  );
  return note('bad', lines ? h('ul', {}, lines) : detail);
}

/** A form that cannot be sent twice at once, and says in `outcome` why it failed. */
export function submitting(
  outcome: HTMLElement,
  act: () => Promise<void>,
  ...content: Child[]
): HTMLFormElement {
  const form = h('form', 'stack', content);
  async function submit(): Promise<void> {
    form.ariaBusy = 'true';
    try {
      await act();
    } catch (error) {
      fill(outcome, failureNote(error));
      outcome.scrollIntoView({ block: 'nearest' });
    }
    form.ariaBusy = null;
  }
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    if (form.ariaBusy === null) void submit();
  });
  return form;
}

/** Suggestions are a convenience: without them the name can still be typed. */
function suggesting(
  label: string,
  control: HTMLInputElement,
  names: () => Promise<string[]>,
): { element: HTMLElement; refresh: () => void } {
  const list = h('datalist', { id: `list-${++serial}` });
  control.setAttribute('list', list.id);
  const element = field(label, control);
  element.append(list);
  const show = (found: string[]): void =>
    fill(
      list,
      found.map((value) => h('option', { value })),
    );
  const refresh = (): void => void names().then(show, () => show([]));
  refresh();
  return { element, refresh };
}

/** There may be thousands, so the server searches. */
export function tenantField(control: HTMLInputElement, gateway: string | undefined): HTMLElement {
  const { element, refresh } = suggesting('Tenant', control, async () => {
    const query = { kind: 'Tenant', gateway, search: control.value, limit: 20 };
    return (await get<ResourcePage>('api/resources', query)).items.map(({ name }) => name);
  });
  onEdit(control, refresh);
  return element;
}

export async function offeredTools(gateway: string | undefined): Promise<OfferedTool[]> {
  return (await get<{ tools: OfferedTool[] }>('api/offered-tools', { gateway })).tools;
}

export function nameField(control: HTMLInputElement, tools: Promise<OfferedTool[]>): HTMLElement {
  return suggesting('Name', control, async () => (await tools).map(({ name }) => name)).element;
}

export function kindSelect(chosen: string | undefined): HTMLSelectElement {
  return select({ tool: 'Tool', prompt: 'Prompt', resource: 'Resource', agent: 'Agent' }, chosen);
}
