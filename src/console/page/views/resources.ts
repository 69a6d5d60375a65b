import type { ResourcePage, ResourceSummary } from '../../schemas.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { field, filters, input, select } from '../forms.ts';
import { loaded } from '../loaded.ts';
import { badge, button, card, chips, empty, heading, muted, table } from '../parts.ts';
import { remember, type ViewContext } from '../address.ts';
import { count } from '../words.ts';

const PAGE_SIZE = 50;

const ABOUT = {
  Plugin: 'Every guardrail that you may read. Ready means that every replica enforces it.',
  Tenant: 'Every tenant that you may read. Those that are not Ready come first.',
};

export function nameOf({ namespace, name }: { namespace: string; name: string }): HTMLElement {
  return h('span', 'name', muted(`${namespace}/`), h('strong', {}, name));
}

/** Why it is not Ready, and its warnings. */
export function remarksOn({ reason, message, warnings }: ResourceSummary): Child {
  return [
    message !== undefined && h('p', 'cause', h('strong', {}, reason), ' ', message),
    warnings.map((warning) => h('p', 'cause', h('strong', 'warn', 'Warning'), ' ', warning)),
  ];
}

export function resourcesView(kind: keyof typeof ABOUT, { params, signal }: ViewContext): Child {
  const search = input(params.search, { type: 'search', placeholder: 'Name or namespace' });
  const state = select({ '': 'Any', ready: 'Ready', waiting: 'Waiting', stalled: 'Stalled' }, params.state);
  const wanted = (): Record<string, string> => ({ search: search.value, state: state.value });
  let offset = 0;

  function turnTo(next: number): void {
    offset = next;
    remember(wanted());
    list.reload();
  }

  function pager({ total, items }: ResourcePage): Child {
    const previous = button('Previous', () => turnTo(Math.max(0, offset - PAGE_SIZE)));
    const next = button('Next', () => turnTo(offset + PAGE_SIZE));
    previous.disabled = offset === 0;
    next.disabled = offset + PAGE_SIZE >= total;
    const range = `${count(Math.min(offset + 1, total))} to ${count(Math.min(offset + items.length, total))} of ${count(total)}`;
    return (total > PAGE_SIZE || offset > 0) && h('div', 'pager', muted(range), previous, next);
  }

  function draw(page: ResourcePage): Child {
    if (page.total === 0 && (search.value || state.value))
      return card(undefined, empty(`No ${kind} matches`, 'Change the search or the state.'));
    if (page.total === 0)
      return card(
        undefined,
        empty(`No ${kind}s`, `There are none, or none in a namespace where you may list them.`),
      );
    const rows = page.items.map((item) => [
      nameOf(item),
      badge(item.state),
      muted(item.gateway),
      [chips(item.facts), remarksOn(item)],
    ]);
    return card(undefined, table(['Name', 'State', 'Gateway', 'Details'], rows), pager(page));
  }

  const list = loaded(
    () => get<ResourcePage>('api/resources', { kind, ...wanted(), offset, limit: PAGE_SIZE }),
    draw,
    signal,
  );
  return [
    heading(`${kind}s`, ABOUT[kind]),
    filters(() => turnTo(0), field('Search', search), field('State', state)),
    list.element,
  ];
}
