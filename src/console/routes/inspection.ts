import { z } from 'zod';
import type { PermissionReport } from '../../api/module-status.ts';
import { callsIn, caseResult, trialCall } from '../../api/policy/case.ts';
import { decisionQuery, newestFirst, type DecisionQuery } from '../../api/policy/decision.ts';
import {
  chainQuery,
  effectiveChain,
  permissionQuery,
  toolList,
  toolQuery,
} from '../../api/policy/inspection.ts';
import { mergeShadowResults } from '../../api/policy/shadow.ts';
import { READ_DECISIONS, TRY_CALLS, type UserAccess } from '../access.ts';
import { gatewayQuery } from '../choose-gateway.ts';
import { inspect, inspectorFor, type Inspector } from '../inspection/inspector.ts';
import {
  gatheredDecisions,
  gatheredPermissions,
  gatheredShadows,
  type GatheredDecisions,
} from '../inspection/schemas.ts';
import { route } from '../route.ts';

const MOST_OF_ONE_REQUEST = 100;

async function decisionsOf(
  inspector: Inspector,
  query: DecisionQuery & { limit: number },
): Promise<GatheredDecisions> {
  const { gateway, visibility } = inspector;
  visibility.assertShown(query.tenant, [query.plugin], query.name);
  const { items, unreachable } = await inspector.askAll(async (client, replica) => {
    const shown = (await client.decisions(query)).filter(({ tenant }) => visibility.showsTenant(tenant));
    return shown.map((decision) => ({ ...visibility.decision(decision), gateway, replica }));
  });
  return { decisions: newestFirst(items, query.limit), unreachable };
}

async function decisionsOfRequest(access: UserAccess, requestId: string): Promise<GatheredDecisions> {
  const found = (await access.list('Gateway')).map(async ({ metadata }) => {
    const inspector = await inspectorFor(access, metadata, READ_DECISIONS);
    return inspector ? [await decisionsOf(inspector, { requestId, limit: MOST_OF_ONE_REQUEST })] : [];
  });
  const parts = (await Promise.all(found)).flat();
  const decisions = parts.flatMap((part) => part.decisions);
  return {
    decisions: newestFirst(decisions, MOST_OF_ONE_REQUEST),
    unreachable: parts.flatMap((part) => part.unreachable),
  };
}

function mergeReports(reports: readonly PermissionReport[], limit: number): PermissionReport[] {
  const join = (a: PermissionReport, b: PermissionReport): PermissionReport => ({
    ...a,
    audit: [...a.audit, ...b.audit],
  });
  return [...Map.groupBy(reports, ({ plugin }) => plugin).values()]
    .map((same) => same.reduce(join))
    .map((report) => ({ ...report, audit: newestFirst(report.audit, limit) }));
}

export const inspectionRoutes = [
  route({
    method: 'get',
    path: '/api/decisions',
    summary: "A Gateway's recent decisions, from all its replicas, newest first.",
    query: decisionQuery.extend(gatewayQuery.shape),
    reply: gatheredDecisions,
    answer: async ({ query: { gateway, ...query } }, access) =>
      decisionsOf(await inspect(access, gateway), query),
  }),
  route({
    method: 'get',
    path: '/api/decisions/{requestId}',
    summary: 'The decisions of one request, from every Gateway whose decisions you may read.',
    params: z.object({ requestId: z.string().max(256) }),
    reply: gatheredDecisions,
    answer: ({ params }, access) => decisionsOfRequest(access, params.requestId),
  }),
  route({
    method: 'get',
    path: '/api/shadows',
    summary: 'What each shadow Plugin would have done.',
    query: gatewayQuery,
    reply: gatheredShadows,
    async answer({ query }, access) {
      const inspector = await inspect(access, query.gateway);
      const { items, unreachable } = await inspector.askAll((client) => client.shadows());
      return { shadows: mergeShadowResults(inspector.visibility.shadows(items)), unreachable };
    },
  }),
  route({
    method: 'get',
    path: '/api/permissions',
    summary: "Each module's permissions, and its recent audit entries.",
    query: permissionQuery.extend(gatewayQuery.shape),
    reply: gatheredPermissions,
    async answer({ query }, access) {
      const inspector = await inspect(access, query.gateway);
      const { items, unreachable } = await inspector.askAll((client) => client.permissions(query.limit));
      return { modules: mergeReports(inspector.visibility.permissions(items), query.limit), unreachable };
    },
  }),
  route({
    method: 'get',
    path: '/api/chain',
    summary: "The plugins that a tenant's call would meet, in running order.",
    query: chainQuery.extend(gatewayQuery.shape),
    reply: effectiveChain,
    async answer({ query: { gateway, ...query } }, access) {
      const inspector = await inspect(access, gateway);
      inspector.visibility.assertShown(query.tenant, [], query.name);
      return inspector.visibility.chain(await inspector.askOne((client) => client.chain(query)));
    },
  }),
  route({
    method: 'get',
    path: '/api/offered-tools',
    summary: 'The tools that a Gateway offers, from every source.',
    query: toolQuery.extend(gatewayQuery.shape),
    reply: toolList,
    async answer({ query }, access) {
      const inspector = await inspect(access, query.gateway);
      inspector.visibility.assertShown(query.tenant);
      const tools = await inspector.askOne((client) => client.tools(query.tenant));
      // An action is named after its Plugin, and does not say which namespace that is in.
      return {
        tools: tools.filter(({ source }) => source !== 'module' || !inspector.visibility.hidesPlugins),
      };
    },
  }),
  route({
    method: 'post',
    path: '/api/trials',
    summary: 'Runs a policy case on a replica. It reaches no upstream, and spends no rate budget.',
    query: gatewayQuery,
    body: trialCall,
    reply: caseResult,
    async answer({ query, body }, access) {
      const inspector = await inspect(access, query.gateway, TRY_CALLS);
      inspector.visibility.assertMayTry(body);
      const result = await inspector.askOne((client) => client.tryCall(body));
      // A plugin may have rewritten the tenant's header.
      for (const { decision } of callsIn(result)) inspector.visibility.assertShown(decision.tenant);
      return inspector.visibility.trial(result);
    },
  }),
];
