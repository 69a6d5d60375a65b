import type { PluginEntry, PluginRuntime } from '../api/config.ts';
import { externalReach, type External } from '../api/fields/external.ts';
import type { ModuleSpec } from '../api/fields/module.ts';
import type { Workload } from '../api/fields/workload.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import { pluginSpec, type PluginSpec } from '../api/plugin.ts';
import type { ResourceName } from '../api/resource.ts';
import { classifyHost } from '../util/address.ts';
import { checkBuiltinConfig, checkBuiltinHooks, findBuiltin } from './builtin.ts';
import type { Built, KindCompiler } from './compile-resource.ts';
import { stopsCompiling } from './findings.ts';
import { checkLocalOnlyCommand } from './local-only.ts';
import { compileCode } from './module-code.ts';
import type { Requirements } from './module-requirements.ts';
import { compileManifest } from './module.ts';
import { placementOf } from './placement.ts';
import { narrowPlugin, remainingManifest } from './revocation.ts';
import type { Scope, Unstamped } from './scope.ts';
import { reservedSecretMessage } from './secret-reader.ts';
import { checkDefinitionHook } from './definition-hook.ts';
import { warnOfUnsharedServices } from './services.ts';
import { compileShadow } from './shadow.ts';
import { admits, checkServiceAccount, isInGatewayNamespace } from './trust.ts';
import { isServerVariable, launchHash } from './workload-server.ts';

type PluginBody = Unstamped<PluginEntry>;
export type ChainPlugin = Built<PluginSpec, PluginBody>;

interface Runnable {
  runtime: PluginRuntime;
  /** The Secret values that the gateway needs for it. */
  values: Record<string, string>;
}

export function chainName(plugin: Omit<ResourceName, 'kind'>, gateway: Omit<ResourceName, 'kind'>): string {
  return plugin.namespace === gateway.namespace ? plugin.name : `${plugin.namespace}/${plugin.name}`;
}

function resolveConfigFrom(
  { config = {}, configFrom = [] }: PluginSpec,
  { findings, secrets }: Scope,
): Record<string, string> {
  for (const [index, { key }] of configFrom.entries()) {
    if (!Object.hasOwn(config, key)) continue;
    findings.error(['configFrom', index, 'key'], `"${key}" is set in config too. Remove one of the two.`);
  }
  return secrets.resolve(configFrom, ['configFrom']);
}

function builtinRuntime(name: string, spec: PluginSpec, gateway: GatewaySpec, scope: Scope): Runnable {
  const { config = {}, configFrom = [] } = spec;
  const { findings } = scope;
  const values = resolveConfigFrom(spec, scope);

  const builtin = findBuiltin(name, findings);
  if (builtin !== undefined) {
    checkBuiltinHooks(builtin, spec.hooks, ['hooks'], findings);
    const use = {
      builtin,
      config,
      configFrom,
      secretValues: values,
      gateway,
      trusted: isInGatewayNamespace(scope),
      runsOn: scope.input.target,
    };
    checkBuiltinConfig({ ...use, mode: spec.mode }, ['config'], findings);
  }
  return { runtime: { type: 'builtin', builtin: name, config, configFrom }, values };
}

function moduleRuntime(module: ModuleSpec, spec: PluginSpec, gateway: GatewaySpec, scope: Scope): Runnable {
  const { config = {}, configFrom = [], tenantRef } = spec;
  const owner = { name: chainName(scope.resource, scope.input.gateway), tenant: tenantRef?.name };
  const offered = spec.shadow ? { ...module, actions: [] } : module;
  const asked = compileManifest(offered, owner, gateway.modules, scope);
  const manifest = remainingManifest(asked, spec, scope.written);
  warnOfUnsharedServices(manifest, gateway, scope.findings);
  const code = compileCode(module, manifest.executionMode === 'trusted', ['module'], scope);
  return {
    runtime: { type: 'module', manifest, code, config, configFrom },
    values: { ...resolveConfigFrom(spec, scope), ...scope.secrets.resolve(module.env, ['module', 'env']) },
  };
}

function externalRuntime(external: External, spec: PluginSpec, scope: Scope): Runnable {
  const { resource, findings, secrets } = scope;
  for (const field of ['config', 'configFrom'] as const) {
    if (Object.keys(spec[field] ?? {}).length === 0) continue;
    findings.error([field], "An external plugin's settings live on its server. Move them there.");
  }

  const reach = externalReach(external);
  if (reach.command) checkLocalOnlyCommand(['external'], 'use a workload with a localCommand', scope);
  const namesLoopback = reach.hosts.some((host) => classifyHost(host) === 'loopback');
  if (!isInGatewayNamespace(scope) && (namesLoopback || reach.socketFile || reach.command)) {
    const message =
      "A Plugin from another namespace may not reach the gateway's own machine. Name the server by its Service.";
    findings.error(['external'], message, 'NotAllowed');
  }

  const named = { ...external, pluginName: external.pluginName ?? resource.name };
  return {
    runtime: { type: 'external', external: named, presentsGatewayIdentity: false },
    values: secrets.resolve(external, ['external']),
  };
}

function checkPullSecrets({ imagePullSecrets = [] }: Workload, { input, resource, findings }: Scope): void {
  for (const [index, { name }] of imagePullSecrets.entries()) {
    if (!input.secrets(resource.namespace, name)?.reserved) continue;
    findings.error(
      ['workload', 'imagePullSecrets', index],
      reservedSecretMessage(name, 'Plugin'),
      'NotAllowed',
    );
  }
}

function workloadRuntime(workload: Workload, spec: PluginSpec, scope: Scope): Runnable {
  const { input, resource, findings, secrets } = scope;
  // These are for the pods. They are read to be checked, and stay out of the gateway's config.
  secrets.resolve(workload, ['workload']);
  secrets.keepExactValues(workload);
  resolveConfigFrom(spec, scope);
  checkPullSecrets(workload, scope);
  if (workload.kind !== undefined && spec.hooks === undefined) {
    findings.error(['hooks'], "The generated config file has to list the class's hooks. Add them here.");
  }
  for (const [index, { name }] of (workload.env ?? []).entries()) {
    if (!isServerVariable(name)) continue;
    findings.error(['workload', 'env', index, 'name'], `Hookgate sets ${name} itself. Remove it.`);
  }
  if (input.target === 'local' && workload.localCommand === undefined) {
    const message = '`hookgate run` cannot start an image. Add a localCommand, such as [node, server.js].';
    findings.error(['workload'], message);
  }

  const { host, port, mtls } = input.workloadAddress(
    resource,
    workload,
    launchHash(resource, spec, secrets.values),
  );
  const server =
    workload.protocol === 'grpc'
      ? { grpc: { target: `${host}:${port}` } }
      : { mcp: { url: `${mtls ? 'https' : 'http'}://${host}:${port}/mcp` } };
  const external = { pluginName: workload.pluginName ?? resource.name, ...server };
  return { runtime: { type: 'external', external, presentsGatewayIdentity: mtls }, values: {} };
}

function checkConfigIsShared(spec: PluginSpec, { findings }: Scope): void {
  for (const [index, path] of (spec.tenantOverridable ?? []).entries()) {
    if (!path.startsWith('config')) continue;
    const message =
      'Only the config of a built-in or a module can differ by tenant. Use a Plugin with a tenantRef.';
    findings.error(['tenantOverridable', index], message);
  }
}

function runnable(spec: PluginSpec, gateway: GatewaySpec, scope: Scope): Runnable {
  if (spec.builtin !== undefined) return builtinRuntime(spec.builtin, spec, gateway, scope);
  if (spec.module !== undefined) return moduleRuntime(spec.module, spec, gateway, scope);
  checkConfigIsShared(spec, scope);
  if (spec.workload !== undefined) return workloadRuntime(spec.workload, spec, scope);
  if (spec.external !== undefined) return externalRuntime(spec.external, spec, scope);
  throw new Error('The schema let through a Plugin with nothing to run.');
}

function checkTenantHooks({ tenantRef, hooks = [] }: PluginSpec, { findings }: Scope): void {
  for (const [index, hook] of hooks.entries()) {
    if (tenantRef === undefined || !hook.startsWith('http_')) continue;
    findings.error(['hooks', index], 'A Plugin with a tenantRef gets no http_* hooks. Remove this one.');
  }
}

export function pluginCompiler(
  gateway: GatewaySpec,
  requirements: Requirements,
  nameOf: (plugin: ResourceName) => string,
): KindCompiler<PluginSpec, PluginBody> {
  function unmet({ module }: PluginSpec, resource: ResourceName): ReturnType<Requirements['verdictOn']> {
    return module && requirements.verdictOn(nameOf(resource), module.requires);
  }

  function checkRequirements(spec: PluginSpec, { resource, findings }: Scope): void {
    const verdict = unmet(spec, resource);
    if (verdict?.isMissing) findings.missing(['module', 'requires'], verdict.message, 'PluginNotFound');
    else if (verdict) findings.error(['module', 'requires'], verdict.message);
  }

  function build(spec: PluginSpec, scope: Scope): PluginBody | undefined {
    if (!admits(gateway, spec.tenantRef?.name, scope)) return undefined;
    checkServiceAccount(gateway, spec, scope);
    checkTenantHooks(spec, scope);
    checkDefinitionHook(spec, scope.findings);
    checkRequirements(spec, scope);
    const shadow = compileShadow(spec, scope, nameOf);

    const { runtime, values } = runnable(spec, gateway, scope);
    const failure = scope.findings.diagnostics.find(stopsCompiling);
    const isLocalWorkload = spec.workload !== undefined && scope.input.target === 'local';
    return {
      name: nameOf(scope.resource),
      tenant: spec.tenantRef?.name,
      chainOnly: spec.chainOnly ?? false,
      shadow,
      mayReachLoopback: isInGatewayNamespace(scope) || isLocalWorkload,
      placement: placementOf(spec),
      runtime: failure
        ? { type: 'unavailable', reason: failure.reason, isModule: spec.module && true }
        : runtime,
      secret: { values, apiKeys: [] },
    };
  }

  const dependencies = (spec: PluginSpec, resource: ResourceName): string =>
    unmet(spec, resource)?.message ?? '';
  return { schema: pluginSpec, maxBytes: 128 * 1024, build, dependencies, narrow: narrowPlugin };
}
