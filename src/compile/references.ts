import type { GatewayConfig } from '../api/config.ts';
import { reviewAccessNames } from './dead-rules/access-names.ts';
import { reviewConditions } from './dead-rules/conditions.ts';
import { reviewRuleOrder } from './dead-rules/hidden-rules.ts';
import { reviewRulePlugins } from './dead-rules/rule-plugins.ts';
import type { ResourceProblem } from './findings.ts';
import { reviewChains } from './rest-chains.ts';
import { reviewShadows } from './shadow.ts';

/** Warns of rules that never fire, and of names that lead nowhere in the finished config. What they name may still arrive. */
export function reviewReferences(config: GatewayConfig): ResourceProblem[] {
  const { gateway, plugins, tenants } = config;
  const reviews = [
    reviewChains,
    reviewShadows,
    reviewConditions,
    reviewRuleOrder,
    reviewAccessNames,
    reviewRulePlugins,
  ];
  const remarks = reviews.flatMap((review) => review(config));

  const running = new Set(
    plugins
      .filter(({ placement, shadow }) => placement.mode !== 'disabled' && !shadow)
      .map(({ name }) => name),
  );
  for (const [index, name] of (gateway.spec.requiredPlugins ?? []).entries()) {
    if (running.has(name)) continue;
    const isShadow = plugins.some((plugin) => plugin.name === name && plugin.shadow);
    const message = `Plugin "${name}" is ${isShadow ? 'a shadow, and ' : ''}not in the chain, so no call is served until it is.`;
    remarks.push({ id: gateway.id, path: ['requiredPlugins', index], message });
  }

  const tenantIds = new Set(tenants.map(({ name }) => name));
  const defaultTenant = gateway.spec.tenancy?.defaultTenant;
  if (defaultTenant !== undefined && !tenantIds.has(defaultTenant)) {
    const message = `This Gateway has no Tenant "${defaultTenant}", so callers who hold no tenant are refused.`;
    remarks.push({ id: gateway.id, path: ['tenancy', 'defaultTenant'], message });
  }
  for (const { id, tenant } of plugins) {
    if (tenant === undefined || tenantIds.has(tenant)) continue;
    const message = `This Gateway has no Tenant "${tenant}", so the Plugin runs for nobody.`;
    remarks.push({ id, path: ['tenantRef', 'name'], message });
  }
  return remarks;
}
