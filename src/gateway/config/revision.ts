import type { SecureContextOptions } from 'node:tls';
import type { Logger } from 'pino';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import type { Jwt } from '../../api/fields/auth.ts';
import { resolvePipelineSettings, type Environment } from '../../api/fields/pipeline-settings.ts';
import { waitAtMost } from '../../mcp/client/waiting.ts';
import { Holds } from '../../pipeline/holds.ts';
import type { Directory } from '../../pipeline/masking.ts';
import type { PluginObserver, ShadowObserver } from '../../pipeline/observer.ts';
import type { OwnStep } from '../../plugins/modules/custom-steps.ts';
import { ModuleSet } from '../../plugins/modules/module-set.ts';
import { PluginSet } from '../../plugins/plugin-set.ts';
import type { Services } from '../../services/contract.ts';
import { loadServices, type Stores } from '../../services/services.ts';
import { callClose, type Leases, type Reusable } from '../../util/reusable.ts';
import { AccessRules } from '../auth/access-rules.ts';
import type { CodeFlow } from '../auth/code-flow.ts';
import { Credentials } from '../auth/credentials.ts';
import { OriginPolicy } from '../auth/origin-policy.ts';
import { ProtectedResource } from '../auth/protected-resource.ts';
import { understoodRules, whileLoading } from '../auth/revocations.ts';
import { Tenants } from '../auth/tenants.ts';
import type { TokenVerifier } from '../auth/token-verifier.ts';
import type { BusLink } from '../state/bus.ts';
import { leaseRedis } from '../state/redis.ts';
import { SharedState } from '../state/shared-state.ts';
import type { Store } from '../state/store.ts';
import { actionObserver } from '../telemetry/action-observer.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import type { Tracer } from '../telemetry/tracer.ts';
import { tracingSettings, type TracingSettings } from '../telemetry/tracing-settings.ts';
import { loadAgents, type Agents } from '../upstreams/a2a/agents.ts';
import { actionTools } from '../upstreams/actions.ts';
import { DefinitionChecks } from '../upstreams/definitions/checks.ts';
import { directoryOf } from '../upstreams/directory.ts';
import { loadUpstreams, type Upstreams } from '../upstreams/registry.ts';
import { loadRestTools, type RestTools } from '../upstreams/rest/tools.ts';
import { EarlyShadowReports } from './early-reports.ts';
import { resolveLimits, type ResolvedLimits } from './limits.ts';
import { serverIdentity } from './server-identity.ts';
import type { WellKnownDefaults } from './well-known/environment.ts';
import { WellKnownFiles } from './well-known/files.ts';

/** Everything that one config decides. A request is served by one revision from start to end. */
export interface Revision {
  config: GatewayConfig;
  origins: OriginPolicy;
  identity: SecureContextOptions | undefined;
  limits: ResolvedLimits;
  credentials: Credentials;
  /** Set if approvers can sign in at the issuer. */
  codeFlow: CodeFlow | undefined;
  tenants: Tenants;
  access: AccessRules;
  resource: ProtectedResource;
  wellKnown: WellKnownFiles;
  tracer: Tracer | undefined;
  sharedState: SharedState;
  restTools: RestTools;
  upstreams: Upstreams;
  definitions: DefinitionChecks;
  directory: Directory;
  agents: Agents;
  services: Services;
  modules: ModuleSet;
  plugins: PluginSet;
  shadowReports: EarlyShadowReports;
  /** A copy that already refuses the callers whom any of `newer` locks out, for use until those are loaded. */
  narrowedBy(newer: readonly ConfigAccess[]): Revision;
  /** Keeps it running until the returned function is called. */
  hold(): () => void;
  /** Waits for every hold to end, then stops what no other revision uses. */
  retire(): Promise<void>;
}

/** What the workers of one replica share. It is used in place of a Redis that the Gateway does not have. */
export interface ReplicaState {
  store: Store;
  /** A replica of one process needs no bus, and keeps modules' cache and jobs in its own memory. */
  bus?: BusLink;
  moduleStores?: Stores;
}

/** What whoever starts a gateway process gives to all its revisions. */
export interface ProcessOptions {
  logger: Logger;
  env: Environment;
  /** Where modules' files are kept. Default: a temporary folder. */
  filesRoot?: string | undefined;
  /** Steps around each action, after those of the Gateway's spec. */
  middleware?: readonly OwnStep[] | undefined;
}

/** What all revisions of a process are built from. */
export interface RevisionDependencies extends ProcessOptions {
  replicaState: ReplicaState;
  metrics: Metrics;
  observer: PluginObserver;
  shadowObserver: ShadowObserver;
  listensOnLoopback: boolean;
  wellKnownDefaults: WellKnownDefaults;
  reusable: Reusable;
}

/** The libraries for tracing and for JWTs are loaded only by a Gateway that uses them. */
async function leaseTracer(
  settings: TracingSettings | undefined,
  leases: Leases,
  logger: Logger,
): Promise<Tracer | undefined> {
  if (settings === undefined) return undefined;
  const { startTracer } = await import('../telemetry/tracer.ts');
  return leases.take('tracer', settings, () => startTracer(settings, logger), callClose);
}

async function leaseVerifier(
  jwt: Jwt | undefined,
  leases: Leases,
  logger: Logger,
): Promise<TokenVerifier | undefined> {
  if (jwt === undefined) return undefined;
  const verifiers = await import('../auth/token-verifier.ts');
  return leases.take('token verifier', jwt, () => new verifiers.TokenVerifier(jwt, logger), callClose);
}

/** How long a load waits for verdicts on tool definitions. A tool that has none by then is held back until it does. */
const FIRST_VERDICTS_MS = 5000;

function checkDefinitions(
  { upstreams, plugins, sharedState }: Pick<Revision, 'upstreams' | 'plugins' | 'sharedState'>,
  previous: DefinitionChecks | undefined,
  logger: Logger,
): DefinitionChecks {
  const onChange = (): void => sharedState.announceChange();
  const checks = new DefinitionChecks({ chain: plugins.chain, logger, onChange }, previous);
  upstreams.checkWith(checks);
  plugins.onRecompile = () => {
    upstreams.checkWith(checks);
    onChange();
  };
  return checks;
}

async function leaseCodeFlow(
  jwt: Jwt | undefined,
  resource: ProtectedResource,
  leases: Leases,
): Promise<CodeFlow | undefined> {
  if (jwt?.signIn === undefined) return undefined;
  const { signIn } = jwt;
  const flows = await import('../auth/code-flow.ts');
  return leases.take('code flow', jwt, () => new flows.CodeFlow(jwt, signIn, resource.url), callClose);
}

/** Builds a revision while `previous` goes on serving. Only a fault in the Gateway's own settings makes it throw. */
export async function buildRevision(
  config: GatewayConfig,
  previous: Revision | undefined,
  dependencies: RevisionDependencies,
  access = new AccessRules(config.gateway.spec.auth),
): Promise<Revision> {
  const { logger, env, replicaState, reusable } = dependencies;
  const { spec } = config.gateway;
  const { key } = config.installation;
  await using parts = new AsyncDisposableStack();
  // Released in the reverse order: an upstream that closes still uses Redis, and ends its spans.
  const baseLeases = parts.use(reusable.leases());
  const leases = parts.use(reusable.leases());

  const redis = leaseRedis(config.gateway, baseLeases, logger);
  const sharedState = baseLeases.take('shared state', null, () => new SharedState(key, replicaState.store));
  const tracer = await leaseTracer(tracingSettings(config.gateway, env), baseLeases, logger);
  const verifier = await leaseVerifier(spec.auth.jwt, leases, logger);
  const resource = new ProtectedResource(spec.auth.jwt);
  const policy = {
    origins: new OriginPolicy(spec.auth, dependencies.listensOnLoopback, spec.publicUrl),
    codeFlow: await leaseCodeFlow(spec.auth.jwt, resource, leases),
    identity: serverIdentity(config.gateway),
    limits: resolveLimits(spec.limits),
    credentials: new Credentials(config, resource, verifier),
    tenants: new Tenants(config),
    wellKnown: new WellKnownFiles(config, dependencies.wellKnownDefaults),
  };

  const restTools = await loadRestTools(config.gateway, { leases, env });
  const ownTools = [...restTools.tools, ...actionTools(config, () => modules)];
  const upstreams = await loadUpstreams(config, { leases, sharedState, logger, ownTools });
  const agents = loadAgents(config.gateway, leases);
  const services = loadServices(config, { leases, redis, logger, memory: replicaState.moduleStores });
  parts.defer(() => services.retire());
  const { enabled, logLevel } = resolvePipelineSettings(spec.pipeline, env);
  const modules: ModuleSet = await ModuleSet.load(config, {
    previous: previous?.modules,
    reusable,
    leases,
    services,
    logger,
    filesRoot: dependencies.filesRoot,
    steps: dependencies.middleware,
    enabled,
    logLevel,
    observer: actionObserver(dependencies.metrics, tracer),
  });
  parts.defer(() => modules.retire());
  const shadowReports = new EarlyShadowReports(dependencies.shadowObserver);
  const plugins = await PluginSet.load(config, {
    ...dependencies,
    previous: previous?.plugins,
    modules,
    shadowObserver: shadowReports.add,
  });
  parts.defer(() => plugins.retire());
  const definitions = checkDefinitions({ upstreams, plugins, sharedState }, previous?.definitions, logger);
  parts.defer(() => definitions.stop());
  await waitAtMost(definitions.decided(), FIRST_VERDICTS_MS);
  upstreams.watchHeldTools(logger, parts);
  // This comes last because it also affects the revision that is serving, which a failed build must not.
  await sharedState.configure(key, redis, replicaState.bus);

  const holds = new Holds();
  const built = parts.move();
  const revision: Revision = {
    ...policy,
    config,
    access,
    resource,
    tracer,
    sharedState,
    restTools,
    upstreams,
    definitions,
    directory: directoryOf(spec, upstreams),
    agents,
    services,
    modules,
    plugins,
    shadowReports,
    narrowedBy(newer) {
      const remaining = newer.reduce(whileLoading, config);
      const rules = newer.map(({ gateway }) => understoodRules(spec.auth, gateway.spec.auth));
      return {
        ...revision,
        credentials: new Credentials(remaining, resource, remaining.gateway.spec.auth.jwt && verifier),
        tenants: new Tenants(remaining),
        access: access.and(...rules),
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
