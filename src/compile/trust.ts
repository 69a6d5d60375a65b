import type { GatewaySpec, NamespaceGrant } from '../api/gateway.ts';
import type { PluginSpec } from '../api/plugin.ts';
import type { FieldPath } from '../util/problems.ts';
import type { Scope } from './scope.ts';

/** Whether the resource lives beside its Gateway, and so has the trust of the Gateway's owner. */
export function isInGatewayNamespace({ input, resource }: Scope): boolean {
  return resource.namespace === input.gateway.namespace;
}

function grantFor(gateway: GatewaySpec, { resource }: Scope): NamespaceGrant | undefined {
  return gateway.allowedNamespaces?.find((grant) => grant.name === resource.namespace);
}

function refuse(scope: Scope, path: FieldPath, what: string, remedy: string): false {
  const { namespace, name } = scope.input.gateway;
  const message = `Gateway ${namespace}/${name} does not admit ${what}. Ask its owner to ${remedy}.`;
  scope.findings.error(path, message, 'NotAllowed');
  return false;
}

function admitsFromOtherNamespace(gateway: GatewaySpec, tenantId: string | undefined, scope: Scope): boolean {
  const { kind, namespace } = scope.resource;
  const grant = grantFor(gateway, scope);
  if (!grant?.kinds.some((admitted) => admitted === kind)) {
    const remedy = `add that namespace to allowedNamespaces, with the kind ${kind}`;
    return refuse(scope, ['gatewayRef'], `a ${kind} from namespace ${namespace}`, remedy);
  }
  if (tenantId === undefined && grant.baselinePlugins !== true) {
    const remedy = 'set baselinePlugins for that namespace, or add a tenantRef here';
    return refuse(scope, ['gatewayRef'], `a baseline Plugin from namespace ${namespace}`, remedy);
  }
  if (tenantId !== undefined && !grant.tenantIds?.includes(tenantId)) {
    const remedy = "add it to that namespace's tenantIds";
    return refuse(scope, ['gatewayRef'], `tenant "${tenantId}" from namespace ${namespace}`, remedy);
  }
  return true;
}

/** Whether the Gateway admits a resource that speaks for `tenantId`, or for everyone if that is undefined. */
export function admits(gateway: GatewaySpec, tenantId: string | undefined, scope: Scope): boolean {
  if (!isInGatewayNamespace(scope) && !admitsFromOtherNamespace(gateway, tenantId, scope)) return false;
  if (tenantId !== undefined && gateway.tenancy?.enabled === false) {
    return refuse(scope, ['gatewayRef'], 'tenants', 'set tenancy.enabled to true');
  }
  return true;
}

export function checkServiceAccount(gateway: GatewaySpec, { workload }: PluginSpec, scope: Scope): void {
  const account = workload?.serviceAccountName;
  if (account === undefined) return;

  const isOwnNamespace = isInGatewayNamespace(scope);
  const listed = isOwnNamespace ? gateway.allowedServiceAccounts : grantFor(gateway, scope)?.serviceAccounts;
  if (listed?.includes(account)) return;
  const list = isOwnNamespace
    ? 'allowedServiceAccounts'
    : "this namespace's serviceAccounts in allowedNamespaces";
  refuse(scope, ['workload', 'serviceAccountName'], `service account "${account}"`, `add it to ${list}`);
}
