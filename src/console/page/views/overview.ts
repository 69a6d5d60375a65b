import type { CertificateSummary, GatewaySummary, Overview, State } from '../../schemas.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { loaded } from '../loaded.ts';
import { badge, card, code, empty, heading, muted, table, toneOf } from '../parts.ts';
import { linkTo, type ViewContext } from '../address.ts';
import { count, counted, fromNow, shortRevision } from '../words.ts';
import { nameOf, remarksOn } from './resources.ts';

const STATES = ['ready', 'waiting', 'stalled'] as const;
const SOON_MS = 7 * 86_400_000;

function tile(title: string, stateCounts: Record<State, number>, view?: string): HTMLElement {
  const present = STATES.filter((state) => stateCounts[state] > 0);
  const meter = present.map((state) => {
    const part = h('span', toneOf(state));
    part.style.flexGrow = String(stateCounts[state]);
    return part;
  });
  const words = present.map((state) => `${count(stateCounts[state])} ${state}`).join(' · ') || 'none';
  const total = count(stateCounts.ready + stateCounts.waiting + stateCounts.stalled);
  const content = [muted(title), h('strong', {}, total), h('div', 'meter', meter), h('small', {}, words)];
  return view ? h('a', { class: 'card tile', href: linkTo(view) }, content) : h('div', 'card tile', content);
}

function attention({ attention: notReady, counts }: Overview): Child {
  if (notReady.length === 0) return undefined;
  const all = Object.values(counts).reduce((sum, { waiting, stalled }) => sum + waiting + stalled, 0);
  const rows = notReady.map((item) => [
    [item.kind, ' ', nameOf(item), remarksOn({ ...item, warnings: [] })],
    badge(item.state),
  ]);
  const rest = `And ${count(all - rows.length)} more. They come first under Plugins and Tenants.`;
  return card(
    'Needs attention',
    table(['Resource and cause', 'State'], rows),
    all > rows.length && h('p', 'muted', rest),
  );
}

function replicaTable({ replicas = [], revision }: GatewaySummary): Child {
  if (replicas.length === 0) return h('p', 'muted', 'No replica is serving.');
  const rows = replicas.map((replica) => [
    replica.name,
    h('code', 'name', shortRevision(replica.revision)),
    badge(replica.revision === revision ? 'current' : 'behind'),
  ]);
  return table(['Replica', 'Revision', 'State'], rows);
}

function upstreamTable({ upstreams = [] }: GatewaySummary): Child {
  if (upstreams.length === 0) return h('p', 'muted', 'No MCP upstream.');
  const rows = upstreams.map(({ name, state, tools, message }) => [
    [h('strong', {}, name), message && h('p', 'cause', message)],
    h('span', 'name', counted(tools, 'tool')),
    badge(state === 'ok' ? 'connected' : state),
  ]);
  return table(['Upstream', 'Offers', 'State'], rows);
}

function gatewayCard(gateway: GatewaySummary): HTMLElement {
  const key = `${gateway.namespace}/${gateway.name}`;
  const decisions = h(
    'a',
    { class: 'aside', href: linkTo('decisions', { gateway: key }) },
    'See its decisions',
  );
  const revision = gateway.revision && [' · revision ', code(shortRevision(gateway.revision))];
  return card(
    [h('span', {}, 'Gateway ', nameOf(gateway)), badge(gateway.state), decisions],
    gateway.url && h('p', 'muted', code(gateway.url), revision),
    remarksOn(gateway),
    h('div', 'columns', replicaTable(gateway), upstreamTable(gateway)),
  );
}

function certificateState({ expires = '', trouble }: CertificateSummary): string {
  const leftMs = Date.parse(expires) - Date.now();
  if (leftMs < 0) return 'expired';
  if (trouble !== undefined) return 'waiting';
  return leftMs < SOON_MS ? 'expiring' : 'valid';
}

function certificates({ certificates: all }: Overview): Child {
  const rows = all.map((each) => [
    [each.kind, ' ', nameOf(each)],
    each.use,
    badge(certificateState(each)),
    [
      each.expires && h('time', { title: each.expires }, fromNow(each.expires)),
      each.trouble && h('p', 'cause', each.trouble),
    ],
  ]);
  return (
    rows.length > 0 && card('Certificates that expire first', table(['Of', 'For', 'State', 'Expires'], rows))
  );
}

function draw(overview: Overview): Child {
  const { counts, gateways } = overview;
  const none = empty('No Gateway to show', 'Apply a Gateway, or ask for the right to read one.');
  return [
    h(
      'div',
      'tiles',
      tile('Gateways', counts.Gateway),
      tile('Plugins', counts.Plugin, 'plugins'),
      tile('Tenants', counts.Tenant, 'tenants'),
    ),
    attention(overview),
    gateways.length === 0 ? card(undefined, none) : gateways.map(gatewayCard),
    certificates(overview),
  ];
}

export function overviewView({ signal }: ViewContext): Child {
  return [
    heading('Overview', 'What is enforced right now, and what is not.'),
    loaded(() => get<Overview>('api/overview'), draw, signal).element,
  ];
}
