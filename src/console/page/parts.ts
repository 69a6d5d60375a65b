import { fill, h, type Child } from './dom.ts';

type Tone = 'good' | 'changed' | 'warn' | 'bad' | 'plain';

const TONES: Record<Exclude<Tone, 'plain'>, string[]> = {
  good: ['ready', 'connected', 'allowed', 'allow', 'current', 'valid', 'passed', 'accepted'],
  changed: ['modified', 'would_modify'],
  warn: [
    'waiting',
    'connecting',
    'behind',
    'would_block',
    'needs_approval',
    'would_ask',
    'approval_required',
    'timeout',
    'upstream_error',
    'expiring',
  ],
  bad: [
    'stalled',
    'unreachable',
    'blocked',
    'denied',
    'deny',
    'error',
    'plugin_error',
    'expired',
    'failed',
    'refused',
  ],
};

export function toneOf(word: string): string {
  return Object.entries(TONES).find(([, words]) => words.includes(word))?.[0] ?? 'plain';
}

/** A state or a verdict. It always has its word, so that colour is never the only sign. */
export function badge(word: string): HTMLElement {
  return h('span', `badge ${toneOf(word)}`, word.replaceAll('_', ' '));
}

/** A shadow's verdict had no effect, and must not read as if it had. */
export function asShadow(verdict: string): string {
  return (
    { blocked: 'would_block', modified: 'would_modify', needs_approval: 'would_ask' }[verdict] ?? verdict
  );
}

export function chips(words: readonly (string | false | undefined)[]): HTMLElement {
  return h(
    'span',
    'chips',
    words.map((word) => word && h('span', 'chip', word)),
  );
}

export function code(text: Child): HTMLElement {
  return h('code', {}, text);
}

export function muted(...text: Child[]): HTMLElement {
  return h('span', 'muted', text);
}

export function heading(title: string, about: string, ...actions: Child[]): HTMLElement {
  const words = h('div', {}, h('h1', { tabindex: -1 }, title), h('p', 'muted', about));
  return h('header', 'heading', words, h('div', 'actions', actions));
}

export function card(title: Child, ...content: Child[]): HTMLElement {
  return h('section', 'card', title !== undefined && h('h2', {}, title), content);
}

export function empty(title: string, ...advice: Child[]): HTMLElement {
  return h('div', 'empty', h('strong', {}, title), h('p', 'muted', advice));
}

export function note(tone: Tone, ...text: Child[]): HTMLElement {
  return h('div', { class: `note ${tone}`, role: tone === 'bad' ? 'alert' : 'status' }, text);
}

export function button(label: string, onClick: () => void, style = ''): HTMLButtonElement {
  return h('button', { type: 'button', class: style, click: onClick }, label);
}

export function table(headers: readonly string[], rows: readonly (readonly Child[])[]): HTMLElement {
  const head = h(
    'tr',
    {},
    headers.map((header) => h('th', { scope: 'col' }, header)),
  );
  const body = rows.map((cells) =>
    h(
      'tr',
      {},
      cells.map((cell) => h('td', {}, cell)),
    ),
  );
  return h('div', 'scroll', h('table', {}, h('thead', {}, head), h('tbody', {}, body)));
}

export function copyable(text: string): HTMLElement {
  const copy = button('Copy', () => {
    navigator.clipboard.writeText(text).then(
      () => fill(copy, 'Copied'),
      () => fill(copy, 'Select it to copy'),
    );
  });
  return h('div', 'copyable', h('pre', { tabindex: 0 }, text), copy);
}

export function silentReplicas(names: readonly string[]): Child {
  return names.length > 0 && note('warn', `This is incomplete. No answer came from: ${names.join(', ')}.`);
}
