import type { GatewayConfig } from '../../api/config.ts';
import type { AccessRule } from '../../api/fields/access.ts';
import { CALL_KINDS } from '../../api/hooks.ts';
import { globMatcher } from '../../util/glob.ts';
import type { FieldPath, Problem } from '../../util/problems.ts';
import type { ResourceProblem } from '../findings.ts';
import { serversByTenant, type Server } from './servers.ts';
import { problemsIn, serversChosenBy, whyStrayName, whyStrayUpstream } from './stray-names.ts';

function strayTargets(rule: AccessRule, at: FieldPath, servers: readonly Server[]): Problem[] {
  const chosen = serversChosenBy(rule.upstreams, servers, globMatcher);
  return [
    ...problemsIn([...at, 'upstreams'], rule.upstreams, (name) =>
      whyStrayUpstream(name, servers, globMatcher),
    ),
    ...(['tool', 'prompt', 'agent'] as const).flatMap((kind) => {
      const list = CALL_KINDS[kind].listedIn;
      return problemsIn([...at, list], rule[list], (name) => whyStrayName(kind, name, servers, chosen));
    }),
  ];
}

/** It suggests no name, since a Tenant may be of a namespace that the Gateway's readers may not see. */
function whyStrayTenant(pattern: string, tenants: ReadonlySet<string>): string | undefined {
  if (pattern === '*' || tenants.has(pattern)) return undefined;
  if (pattern.includes('*') && tenants.values().some(globMatcher([pattern]))) return undefined;
  return `"${pattern}" never matches. This Gateway has no such Tenant. Check the name, or create the Tenant.`;
}

/** Names in `auth.rules` that no call can have. A `deny` with such a name leaves open what it was meant to close. */
export function reviewAccessNames(config: GatewayConfig): ResourceProblem[] {
  const { id, spec } = config.gateway;
  if (spec.auth.rules === undefined) return [];
  const servers = serversByTenant(config)().list();
  const tenants = new Set(config.tenants.map(({ name }) => name));
  const problems = spec.auth.rules.flatMap((rule, index) => {
    const at = ['auth', 'rules', index];
    return [
      ...problemsIn([...at, 'tenants'], rule.tenants, (name) => whyStrayTenant(name, tenants)),
      ...(servers ? strayTargets(rule, at, servers) : []),
    ];
  });
  return problems.map((problem) => ({ ...problem, id }));
}
