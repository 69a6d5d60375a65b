import { kind, type Kind } from '../../api/resource.ts';
import { objectKey } from '../../kube/objects.ts';
import type { Listed, Visit } from '../backend.ts';
import { route } from '../route.ts';
import * as schemas from '../schemas.ts';
import type { CertificateSummary, Overview, ResourcePage, ResourceQuery, State } from '../schemas.ts';
import { certificatesOf, gatewayKeyOf, stateOf, summarise, summariseGateway } from '../summaries.ts';

/** The overview stays this small however many resources there are. The rest are a page of `/api/resources` away. */
const MOST_SHOWN = 10;
const GRAVITY: Record<State, number> = { stalled: 0, waiting: 1, ready: 2 };

function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

function byPlace({ metadata: a }: Listed, { metadata: b }: Listed): number {
  return compareText(a.namespace, b.namespace) || compareText(a.name, b.name);
}

function gravestFirst(a: Listed, b: Listed): number {
  return GRAVITY[stateOf(a)] - GRAVITY[stateOf(b)] || byPlace(a, b);
}

function mostUrgentFirst(a: CertificateSummary, b: CertificateSummary): number {
  const urgency = ({ trouble, expires = '' }: CertificateSummary): string => (trouble ? '' : expires);
  return compareText(urgency(a), urgency(b));
}

function tally(objects: readonly Listed[]): Record<State, number> {
  const counts = { ready: 0, waiting: 0, stalled: 0 };
  for (const object of objects) counts[stateOf(object)] += 1;
  return counts;
}

async function overviewFor(visit: Visit): Promise<Overview> {
  const [Gateway, Plugin, Tenant] = await Promise.all([
    visit.list('Gateway'),
    visit.list('Plugin'),
    visit.list('Tenant'),
  ]);
  const all: Record<Kind, readonly Listed[]> = { Gateway, Plugin, Tenant };

  const attention = kind.options.flatMap((each) => {
    const troubled = all[each].filter((object) => stateOf(object) !== 'ready').toSorted(gravestFirst);
    return troubled.slice(0, MOST_SHOWN).map((object) => summarise(each, object));
  });
  const certificates = (['Gateway', 'Plugin'] as const).flatMap((each) =>
    all[each].flatMap((object) => certificatesOf(each, object)),
  );
  return {
    counts: { Gateway: tally(Gateway), Plugin: tally(Plugin), Tenant: tally(Tenant) },
    gateways: Gateway.toSorted(byPlace).map(summariseGateway),
    attention: attention.toSorted((a, b) => GRAVITY[a.state] - GRAVITY[b.state]).slice(0, MOST_SHOWN),
    certificates: certificates.toSorted(mostUrgentFirst).slice(0, MOST_SHOWN),
  };
}

function pageOf(objects: readonly Listed[], query: ResourceQuery): ResourcePage {
  const { state, gateway, offset, limit } = query;
  const search = query.search?.trim().toLowerCase() ?? '';
  const matches = objects.filter(
    (object) =>
      objectKey(object.metadata).includes(search) &&
      (state === undefined || stateOf(object) === state) &&
      (gateway === undefined || gatewayKeyOf(query.kind, object) === gateway),
  );
  const page = matches.toSorted(gravestFirst).slice(offset, offset + limit);
  return { total: matches.length, items: page.map((object) => summarise(query.kind, object)) };
}

export const overviewRoutes = [
  route({
    method: 'get',
    path: '/api/session',
    summary: 'Says whose token this is.',
    reply: schemas.session,
    answer: async (_input, visit) => visit.session,
  }),
  route({
    method: 'get',
    path: '/api/overview',
    summary: 'The Gateways that you may read, and what needs attention.',
    reply: schemas.overview,
    answer: (_input, visit) => overviewFor(visit),
  }),
  route({
    method: 'get',
    path: '/api/resources',
    summary: 'A page of Gateways, Plugins or Tenants. Those that are not Ready come first.',
    query: schemas.resourceQuery,
    reply: schemas.resourcePage,
    answer: async ({ query }, visit) => pageOf(await visit.list(query.kind), query),
  }),
];
