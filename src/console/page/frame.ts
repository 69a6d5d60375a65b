import type { ResourcePage, Session } from '../schemas.ts';
import { get } from './api.ts';
import { fill, h, type Child } from './dom.ts';
import { failureNote, field, select } from './forms.ts';
import { button, card, empty, heading } from './parts.ts';
import { currentAddress, linkTo, type ViewContext } from './address.ts';
import { brand } from './sign-in.ts';
import { themeField } from './theme.ts';
import { approvalsView } from './views/approvals.ts';
import { chainView } from './views/chain.ts';
import { decisionsView } from './views/decisions.ts';
import { overviewView } from './views/overview.ts';
import { permissionsView } from './views/permissions.ts';
import { resourcesView } from './views/resources.ts';
import { shadowsView } from './views/shadows.ts';
import { toolsView } from './views/tools.ts';
import { tryView } from './views/try.ts';

interface View {
  id: string;
  title: string;
  draw: (context: ViewContext) => Child;
}

const OVERVIEW: View = { id: '', title: 'Overview', draw: overviewView };

const OF_EVERYTHING: View[] = [
  OVERVIEW,
  { id: 'plugins', title: 'Plugins', draw: (context) => resourcesView('Plugin', context) },
  { id: 'tenants', title: 'Tenants', draw: (context) => resourcesView('Tenant', context) },
];

const OF_ONE_GATEWAY: View[] = [
  { id: 'chain', title: 'Chain', draw: chainView },
  { id: 'decisions', title: 'Decisions', draw: decisionsView },
  { id: 'approvals', title: 'Approvals', draw: approvalsView },
  { id: 'shadows', title: 'Shadows', draw: shadowsView },
  { id: 'permissions', title: 'Permissions', draw: permissionsView },
  { id: 'try', title: 'Try a call', draw: tryView },
  { id: 'tools', title: 'REST tools', draw: toolsView },
];

async function gatewayNames(): Promise<string[]> {
  const { items } = await get<ResourcePage>('api/resources', { kind: 'Gateway', limit: 500 });
  return items.map(({ namespace, name }) => `${namespace}/${name}`).toSorted();
}

function links(views: readonly View[], current: View): Child {
  return views.map((view) =>
    h('a', { href: linkTo(view.id), 'aria-current': view === current && 'page' }, view.title),
  );
}

function gatewayField(names: readonly string[], chosen: string | undefined): HTMLElement {
  const choice = select(chosen === undefined ? { '': 'None' } : [...new Set([...names, chosen])], chosen);
  choice.addEventListener('change', () => {
    location.hash = linkTo(currentAddress().view, { gateway: choice.value });
  });
  return field('Gateway', choice);
}

function withoutGateway({ title }: View): Child {
  const advice = 'Apply a Gateway, or ask for the right to read one.';
  return [
    heading(title, 'This view is about one Gateway.'),
    card(undefined, empty('No Gateway to show', advice)),
  ];
}

/** The navigation and the current view. It follows the address until `signal` fires. */
export async function frame(session: Session, signOut: () => void, signal: AbortSignal): Promise<Child> {
  const nav = h('nav', { 'aria-label': 'Views' });
  const main = h('main');
  let gateways = await gatewayNames();
  let leaving = new AbortController();

  function show(): void {
    leaving.abort();
    leaving = new AbortController();
    const { view: id, params } = currentAddress();
    const view = [...OF_EVERYTHING, ...OF_ONE_GATEWAY].find((each) => each.id === id) ?? OVERVIEW;
    const gateway = params.gateway ?? gateways[0];
    const context = { gateway, params, signal: AbortSignal.any([signal, leaving.signal]) };

    document.title = `${view.title} · Hookgate`;
    fill(nav, links(OF_EVERYTHING, view), gatewayField(gateways, gateway), links(OF_ONE_GATEWAY, view));
    fill(
      main,
      gateway === undefined && OF_ONE_GATEWAY.includes(view) ? withoutGateway(view) : view.draw(context),
    );
  }

  const focusView = (): void => main.querySelector('h1')?.focus();
  async function navigate(): Promise<void> {
    const wasChoosing = nav.querySelector('select') === document.activeElement;
    gateways = await gatewayNames();
    show();
    if (wasChoosing) nav.querySelector('select')?.focus();
    else focusView();
  }
  addEventListener(
    'hashchange',
    () => void navigate().catch((error: unknown) => fill(main, failureNote(error))),
    { signal },
  );
  show();

  const who = h(
    'div',
    'who',
    h('span', { title: session.user }, session.user),
    button('Sign out', signOut, 'link'),
  );
  return [
    button('Skip to the content', focusView, 'skip'),
    h('aside', {}, brand(), nav, h('footer', {}, themeField(), who)),
    main,
  ];
}
