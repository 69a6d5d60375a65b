import type { SecureContextOptions } from 'node:tls';
import type { Logger } from 'pino';
import type { GatewayConfig } from '../api/config.ts';
import type { Jwt } from '../api/fields/auth.ts';
import { resolvePipelineSettings, type Environment } from '../api/fields/pipeline-settings.ts';
import { Holds } from '../pipeline/holds.ts';
import type { Directory } from '../pipeline/masking.ts';
import type { PluginObserver, ShadowObserver } from '../pipeline/observer.ts';
import type { OwnStep } from '../plugins/modules/custom-steps.ts';
import { ModuleSet } from '../plugins/modules/module-set.ts';
import { loadPlugins, type PluginSet } from '../plugins/plugin-set.ts';
import type { Services } from '../services/contract.ts';
import { loadServices, type Stores } from '../services/services.ts';
import { loadAgents, type Agents } from './a2a/agents.ts';
import { actionObserver } from './actions/observer.ts';
import { actionTools } from './actions/tools.ts';
import { AccessRules } from './auth/access-rules.ts';
import { Credentials } from './auth/credentials.ts';
import { ProtectedResource } from './auth/protected-resource.ts';
import { whileLoading } from './auth/revocations.ts';
import { Tenants } from './auth/tenants.ts';
import type { TokenVerifier } from './auth/token-verifier.ts';
import { serverIdentity } from './http/secure-port.ts';
import { Site } from './http/site.ts';
import { loadRestTools, type RestTools } from './rest/tools.ts';
import type { Shared } from './shared.ts';
import type { Metrics } from './telemetry/metrics.ts';
import type { Tracer } from './telemetry/tracer.ts';
import { tracingSettings, type TracingSettings } from './telemetry/tracing-settings.ts';
import { resolveLimits, type ResolvedLimits } from './traffic.ts';
import type { BusLink } from './upstreams/bus.ts';
import { directoryOf } from './upstreams/directory.ts';
import { loadUpstreams, type Upstreams } from './upstreams/registry.ts';
import type { WellKnownDefaults } from './well-known/environment.ts';
import { WellKnownFiles } from './well-known/files.ts';

/** Everything that one config decides. A request is served by one revision from start to end. */
export interface Revision {
  config: GatewayConfig;
  site: Site;
  identity: SecureContextOptions | undefined;
  limits: ResolvedLimits;
  credentials: Credentials;
  tenants: Tenants;
  access: AccessRules;
  resource: ProtectedResource;
  wellKnown: WellKnownFiles;
  tracer: Tracer | undefined;
  restTools: RestTools;
  upstreams: Upstreams;
  directory: Directory;
  agents: Agents;
  services: Services;
  modules: ModuleSet;
  plugins: PluginSet;
  /** Itself, less the access that a config takes away which is still being loaded. */
  narrowedBy(newer: GatewayConfig): Revision;
  /** Keeps it running until the returned function is called. */
  hold(): () => void;
  /** Waits for every hold to end, then stops what no other revision uses. */
  retire(): Promise<void>;
}

/** What the workers of one replica share, in place of a Redis that the Gateway does not have. */
export interface Siblings {
  bus: BusLink;
  stores: Stores;
}

/** What all revisions of a replica are built from. */
export interface Surroundings {
  logger: Logger;
  env: Environment;
  filesRoot: string | undefined;
  middleware: readonly OwnStep[] | undefined;
  siblings: Siblings | undefined;
  metrics: Metrics;
  observer: PluginObserver;
  shadowObserver: ShadowObserver;
  listensOnLoopback: boolean;
  wellKnownDefaults: WellKnownDefaults;
  verifiers: Shared<Jwt, TokenVerifier>;
  tracers: Shared<TracingSettings, Tracer>;
}

/** Builds beside `previous`, which is left as it is. It throws only for the Gateway's own entry. */
export async function buildRevision(
  config: GatewayConfig,
  previous: Revision | undefined,
  around: Surroundings,
  access = new AccessRules(config.gateway.spec.auth),
): Promise<Revision> {
  const { logger, env, observer, shadowObserver, siblings } = around;
  const { spec } = config.gateway;
  await using parts = new AsyncDisposableStack();

  const tracing = tracingSettings(config.gateway, env);
  const tracer = tracing && (await around.tracers.lease(tracing, parts));
  const verifier = spec.auth.jwt && (await around.verifiers.lease(spec.auth.jwt, parts));
  const resource = new ProtectedResource(spec.auth.jwt);
  const policy = {
    site: new Site(spec.auth, around.listensOnLoopback),
    identity: serverIdentity(config.gateway),
    limits: resolveLimits(spec.limits),
    credentials: new Credentials(config, resource, verifier),
    tenants: new Tenants(config),
    wellKnown: new WellKnownFiles(config, around.wellKnownDefaults),
  };

  const restTools = await loadRestTools(config.gateway, { env });
  parts.defer(() => restTools.close());
  const sources = [restTools, actionTools(config, () => modules)];
  const upstreams = await loadUpstreams(config, {
    previous: previous?.upstreams,
    logger,
    sources,
    siblings: siblings?.bus,
  });
  parts.defer(() => upstreams.retire());
  const agents = loadAgents(config.gateway, parts);
  const services = loadServices(config, { previous: previous?.services, logger, memory: siblings?.stores });
  parts.defer(() => services.retire());
  const { enabled, logLevel } = resolvePipelineSettings(spec.pipeline, env);
  const modules: ModuleSet = await ModuleSet.load(config, {
    previous: previous?.modules,
    services,
    logger,
    filesRoot: around.filesRoot,
    steps: around.middleware,
    enabled,
    logLevel,
    observer: actionObserver(around.metrics, tracer),
  });
  parts.defer(() => modules.retire());
  const plugins = await loadPlugins(config, {
    previous: previous?.plugins,
    logger,
    env,
    observer,
    shadowObserver,
    modules,
  });
  parts.defer(() => plugins.retire());

  const holds = new Holds();
  const built = parts.move();
  const revision: Revision = {
    ...policy,
    config,
    access,
    resource,
    tracer,
    restTools,
    upstreams,
    directory: directoryOf(spec, upstreams),
    agents,
    services,
    modules,
    plugins,
    narrowedBy(newer) {
      const remaining = whileLoading(config, newer);
      return {
        ...revision,
        credentials: new Credentials(remaining, resource, remaining.gateway.spec.auth.jwt && verifier),
        tenants: new Tenants(remaining),
        access: access.and(newer.gateway.spec.auth),
      };
    },
    hold: () => holds.take(),
    async retire() {
      await holds.allReleased();
      await built.disposeAsync();
    },
  };
  return revision;
}
