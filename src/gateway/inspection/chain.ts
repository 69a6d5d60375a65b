import type { z } from 'zod';
import { HOOKS, hooksWhere } from '../../api/hooks.ts';
import type { ChainLink, chainQuery, EffectiveChain } from '../../api/policy/inspection.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import { layerOf, type Layer, type Stage } from '../../pipeline/chain-index.ts';
import type { Link } from '../../pipeline/link.ts';
import type { Plan } from '../../pipeline/plan.ts';
import { runsBefore } from '../../pipeline/shadow/turns.ts';
import type { Revision } from '../config/revision.ts';
import { findDestination } from './trial/destination.ts';

function linksIn(plans: readonly Plan[], layer: Layer): ChainLink[] {
  const placed = plans.flatMap(({ links, residual }) =>
    links.map((link) => ({ link, onlyIf: residual.get(link) })),
  );
  return placed
    .toSorted((a, b) => (runsBefore(a.link, b.link) ? -1 : 1))
    .map(({ link, onlyIf }) => ({ ...describe(link), layer, onlyIf: onlyIf && [...onlyIf] }));
}

function describe({
  name,
  builtin,
  mode,
  priority,
  onError,
  overridden = false,
  shadow,
}: Link): Omit<ChainLink, 'layer'> {
  const { replaces } = shadow ?? {};
  return {
    plugin: name,
    builtin,
    mode,
    priority,
    onError,
    overridden,
    shadow: shadow !== undefined,
    replaces,
  };
}

/** It is read from the same plans that real calls use, so the two cannot differ. */
export function effectiveChainOf(
  revision: Revision,
  { tenant, kind, name }: z.output<typeof chainQuery>,
): EffectiveChain {
  const { config, plugins } = revision;
  const tenants = config.tenants.map((each) => each.name);
  if (tenant !== undefined && !tenants.includes(tenant)) {
    throw new InspectionError(400, `This Gateway has no Tenant "${tenant}".`);
  }
  const { serverId, chainPre, chainPost } = findDestination(revision, config.gateway.spec, kind, name);
  const { pre, post } = HOOKS[kind];
  const called = { tenantId: tenant, serverId, subject: name };
  const hasDefinition = kind === 'tool' && revision.upstreams.find(serverId ?? '') !== undefined;
  const stages = [
    {
      hook: 'tool_definition',
      plans: hasDefinition ? plugins.chain.plans('tool_definition', { serverId, subject: name }) : [],
    },
    ...hooksWhere((each) => each.isBeforeAuthentication).map((hook) => ({
      hook,
      plans: plugins.chain.plans(hook, { subject: '' }),
    })),
    { hook: 'http_auth_check_permission', plans: plugins.chain.plans('http_auth_check_permission', called) },
    { hook: pre, plans: plugins.chain.plans(pre, called, chainPre) },
    { hook: post, plans: plugins.chain.plans(post, called, chainPost) },
    {
      hook: 'http_post_request',
      plans: plugins.chain.plans('http_post_request', { tenantId: tenant, subject: '' }),
    },
  ];

  const hooks = stages.map(({ hook, plans }) => {
    const order: Stage[] =
      hook === post ? ['baseline', 'tenant'] : ['tenant', 'baseline', 'tenantRules', 'baselineRules'];
    return {
      hook,
      links: order.flatMap((stage) =>
        linksIn(
          plans.map((each) => each[stage]),
          layerOf(stage),
        ),
      ),
    };
  });
  return {
    revision: config.revision,
    upstream: serverId,
    hooks: hooks.filter(({ hook, links }) => links.length > 0 || hook === pre || hook === post),
    missing: stages.map(({ plans: [live] }) => live?.missing).find(Boolean),
  };
}
