import type { Selection } from '../../pipeline/chain-index.ts';
import type { AccessCheck } from '../auth/access-rules.ts';
import type { Target } from '../target.ts';
import type { Revision } from './revision.ts';

/** All that a revision decides about one tenant's calls to one target. Who is calling is judged for each call. */
export interface Route {
  /** Applies the access rules that can match. */
  access: AccessCheck;
  /** The plugins that can match. */
  plugins: Selection;
}

const MAX_ROUTES = 50_000;

/** A target stays the same object until its upstream lists something else, so its routes go when it does. */
interface RouteTable {
  byTarget: WeakMap<Target, Map<string | undefined, Route>>;
  size: number;
}

const tables = new WeakMap<Revision, RouteTable>();

function resolve({ access, plugins }: Revision, tenant: string | undefined, target: Target): Route {
  return {
    access: access.forTarget(target, tenant),
    plugins: plugins.chain.select(tenant, target.kind, target),
  };
}

export function routeTo(revision: Revision, tenant: string | undefined, target: Target): Route {
  // Callers choose a resource's URI freely, so there is nothing to gain by keeping its route.
  if (target.kind === 'resource') return resolve(revision, tenant, target);

  let table = tables.get(revision);
  const known = table?.byTarget.get(target)?.get(tenant);
  if (known !== undefined && revision.plugins.chain.isCurrent(known.plugins)) return known;

  if (table === undefined || table.size >= MAX_ROUTES) {
    table = { byTarget: new WeakMap(), size: 0 };
    tables.set(revision, table);
  }
  const route = resolve(revision, tenant, target);
  const byTenant = table.byTarget.get(target) ?? new Map<string | undefined, Route>();
  table.byTarget.set(target, byTenant.set(tenant, route));
  table.size += 1;
  return route;
}
