import { failureOf } from './api.ts';
import { fill, h, type Child } from './dom.ts';
import { button, note } from './parts.ts';

const POLL_MS = 3000;

export interface Loaded {
  element: HTMLElement;
  reload: () => void;
}

/** A region that shows what `load` gives, or why it failed. With `poll`, it stays current while the tab is in view. */
export function loaded<Data>(
  load: () => Promise<Data>,
  draw: (data: Data) => Child,
  poll?: AbortSignal,
): Loaded {
  const element = h('div', { class: 'stack', 'aria-busy': 'true' }, h('p', 'loading muted', 'Loading…'));
  let newest = 0;
  let pending = 0;
  let shown: string | undefined;

  async function refresh(): Promise<void> {
    const turn = ++newest;
    pending += 1;
    const result = await load().then(
      (data) => ({ data }),
      (error: unknown) => ({ detail: failureOf(error).detail }),
    );
    pending -= 1;
    // A slow answer must not replace a newer one, and the same answer must not take the focus away.
    if (turn !== newest || JSON.stringify(result) === shown) return;
    shown = JSON.stringify(result);
    element.removeAttribute('aria-busy');
    const focused = element.contains(document.activeElement) && document.activeElement?.textContent;
    fill(
      element,
      'data' in result
        ? draw(result.data)
        : note('bad', h('span', {}, result.detail), button('Try again', reload)),
    );
    [...element.querySelectorAll<HTMLElement>('a, button')]
      .find(({ textContent }) => textContent === focused)
      ?.focus();
  }
  const reload = (): void => void refresh();

  reload();
  if (poll) {
    const timer = setInterval(() => document.hidden || pending > 0 || reload(), POLL_MS);
    poll.addEventListener('abort', () => clearInterval(timer));
  }
  return { element, reload };
}
