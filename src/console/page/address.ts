import { queryString, type Query } from './api.ts';

/** What a view is given. */
export interface ViewContext {
  /** The chosen Gateway, as `namespace/name`. */
  gateway: string | undefined;
  params: Record<string, string | undefined>;
  /** Fires when the view is left. */
  signal: AbortSignal;
}

/** The address holds all that a view shows, so any view can be bookmarked or sent to a colleague. */
export function currentAddress(): { view: string; params: ViewContext['params'] } {
  const [, view = '', query] = /^#\/([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return { view, params: Object.fromEntries(new URLSearchParams(query)) };
}

export function linkTo(view: string, query: Query = {}): string {
  return `#/${view}${queryString({ gateway: currentAddress().params.gateway, ...query })}`;
}

/** Notes a view's filters in the address, without drawing it again. */
export function remember(query: Query): void {
  history.replaceState(null, '', linkTo(currentAddress().view, query));
}
