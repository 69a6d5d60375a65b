import { kind, type Kind } from '../../api/resource.ts';
import { objectKey } from '../../kube/objects.ts';
import { compareText } from '../../util/words.ts';
import type { Listed, UserAccess } from '../access.ts';
import { route } from '../route.ts';
import * as schemas from '../schemas.ts';
import type { CertificateSummary, Overview, ResourcePage, ResourceQuery, State } from '../schemas.ts';
import { certificatesOf, gatewayKeyOf, stateOf, summarise, summariseGateway } from '../summaries.ts';

/** The overview stays this small however many resources there are. The rest are a page of `/api/resources` away. */
const MOST_SHOWN = 10;
const SEVERITY: Record<State, number> = { stalled: 0, waiting: 1, ready: 2 };

function byPlace({ metadata: a }: Listed, { metadata: b }: Listed): number {
  return compareText(a.namespace, b.namespace) || compareText(a.name, b.name);
}

function mostSevereFirst(a: Listed, b: Listed): number {
  return SEVERITY[stateOf(a)] - SEVERITY[stateOf(b)] || byPlace(a, b);
}

function mostUrgentFirst(a: CertificateSummary, b: CertificateSummary): number {
  const urgency = ({ trouble, expires = '' }: CertificateSummary): string => (trouble ? '' : expires);
  return compareText(urgency(a), urgency(b));
}

function countByState(objects: readonly Listed[]): Record<State, number> {
  const counts = { ready: 0, waiting: 0, stalled: 0 };
  for (const object of objects) counts[stateOf(object)] += 1;
  return counts;
}

async function overviewFor(access: UserAccess): Promise<Overview> {
  const [Gateway, Plugin, Tenant] = await Promise.all([
    access.list('Gateway'),
    access.list('Plugin'),
    access.list('Tenant'),
  ]);
  const all: Record<Kind, readonly Listed[]> = { Gateway, Plugin, Tenant };

  const attention = kind.options.flatMap((each) => {
    const notReady = all[each].filter((object) => stateOf(object) !== 'ready').toSorted(mostSevereFirst);
    return notReady.slice(0, MOST_SHOWN).map((object) => summarise(each, object));
  });
  const certificates = (['Gateway', 'Plugin'] as const).flatMap((each) =>
    all[each].flatMap((object) => certificatesOf(each, object)),
  );
  return {
    counts: { Gateway: countByState(Gateway), Plugin: countByState(Plugin), Tenant: countByState(Tenant) },
    gateways: Gateway.toSorted(byPlace).map(summariseGateway),
    attention: attention.toSorted((a, b) => SEVERITY[a.state] - SEVERITY[b.state]).slice(0, MOST_SHOWN),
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
  const page = matches.toSorted(mostSevereFirst).slice(offset, offset + limit);
  return { total: matches.length, items: page.map((object) => summarise(query.kind, object)) };
}

export const overviewRoutes = [
  route({
    method: 'get',
    path: '/api/session',
    summary: 'Says whose token this is.',
    reply: schemas.session,
    answer: async (_input, access) => access.session,
  }),
  route({
    method: 'get',
    path: '/api/overview',
    summary: 'The Gateways that you may read, and what needs attention.',
    reply: schemas.overview,
    answer: (_input, access) => overviewFor(access),
  }),
  route({
    method: 'get',
    path: '/api/resources',
    summary: 'A page of Gateways, Plugins or Tenants. Those that are not Ready come first.',
    query: schemas.resourceQuery,
    reply: schemas.resourcePage,
    answer: async ({ query }, access) => pageOf(await access.list(query.kind), query),
  }),
];
