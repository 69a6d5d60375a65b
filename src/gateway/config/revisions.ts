import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import { messageOf } from '../../util/errors.ts';
import type { LoadFailure, ReplicaStatus } from '../../api/replica-status.ts';
import { AccessRules } from '../auth/access-rules.ts';
import { withRevocations } from '../auth/revocations.ts';
import { buildRevision, type Revision, type RevisionDependencies } from './revision.ts';
import { RuleWarnings } from './rule-warnings/rule-warnings.ts';
import { traceOf } from '../telemetry/log.ts';

/** A load that is quicker than this changes access in one step, so that a renamed group is never refused. */
const REVOCATION_GRACE_MS = 100;

export interface RevisionEvents {
  /** `current` may admit other callers than before. */
  accessChanged(): Promise<void>;
  /** `current` is a new revision. */
  swapped(): Promise<void>;
}

/** Holds the revision that is serving, and replaces it. */
export class Revisions {
  current: Revision | undefined;
  configError: string | undefined;
  followsMountedCopy: true | undefined;

  readonly #dependencies: RevisionDependencies;
  readonly #events: RevisionEvents;
  readonly #ruleWarnings: RuleWarnings;
  readonly #retiring = new Set<Promise<void>>();
  /** The newest config whose Gateway entry could be built. */
  #lastGood: GatewayConfig | undefined;
  #gatewayFailure: LoadFailure | undefined;
  /** The newest config, until it has been built. */
  #wanted: GatewayConfig | undefined;
  /** Of a config that is newer still, and cannot be read. */
  #unreadable: ConfigAccess | undefined;
  #loads = Promise.resolve();
  #closed = false;

  constructor(dependencies: RevisionDependencies, events: RevisionEvents) {
    this.#dependencies = dependencies;
    this.#events = events;
    this.#ruleWarnings = new RuleWarnings(dependencies.logger);
  }

  /** Resolves when this config is loaded, or a later one that overtook it. What `unreadable` takes away is left out. */
  load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<void> {
    this.#wanted = config;
    this.#unreadable = unreadable;
    if (unreadable !== undefined) void this.#revokeEarly();
    const slow = setTimeout(() => void this.#revokeEarly(), REVOCATION_GRACE_MS);
    const loaded = this.#loads.then(() => this.#swapToWanted()).finally(() => clearTimeout(slow));
    this.#loads = loaded.catch(() => undefined);
    return loaded;
  }

  status(): ReplicaStatus {
    const { current, configError, followsMountedCopy } = this;
    const failures = this.#gatewayFailure === undefined ? [] : [this.#gatewayFailure];
    if (current === undefined) {
      const nothing = { versions: [], missingRequiredPlugins: [], plugins: [], upstreams: [] };
      return { ...nothing, ready: false, failures, configError, followsMountedCopy };
    }
    const plugins = current.plugins.status();
    const ruleWarnings = this.#ruleWarnings.of(current);
    const ofGateway = ruleWarnings.get(current.config.gateway.version);
    return {
      ...plugins,
      plugins: plugins.plugins.map((health) => ({
        ...health,
        warnings: [...health.warnings, ...(ruleWarnings.get(health.version) ?? [])],
      })),
      warnings: ofGateway?.length ? ofGateway : undefined,
      ready: true,
      revision: current.config.revision,
      versions: [current.config.gateway.version, ...plugins.versions],
      failures: [...failures, ...plugins.failures],
      configError,
      followsMountedCopy,
      upstreams: current.upstreams.status(),
    };
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#loads;
    if (this.current !== undefined) this.#retire(this.current);
    await Promise.all(this.#retiring);
  }

  /** Nobody polls the status of `hookgate run`. The review is put off, so that it holds up no swap. */
  readonly #logRuleWarnings = (): void => {
    setImmediate(() => this.current && !this.#closed && this.#ruleWarnings.of(this.current));
  };

  /** A build can wait long for new upstreams and plugins, so access is taken away before it ends. */
  async #revokeEarly(): Promise<void> {
    if (this.current === undefined || this.#wanted === undefined) return;
    this.current = this.#narrowed(this.current);
    await this.#events.accessChanged();
  }

  #narrowed(revision: Revision): Revision {
    const newer = [this.#wanted, this.#unreadable].filter((access) => access !== undefined);
    return newer.length === 0 ? revision : revision.narrowedBy(newer);
  }

  async #swapToWanted(): Promise<void> {
    const config = this.#wanted;
    if (config === undefined || this.#closed) return;
    const { revision, failure } = await this.#build(config);
    if (this.#wanted === config) this.#wanted = undefined;
    this.#gatewayFailure = failure;
    if (revision === undefined) return;

    const old = this.current;
    this.current = this.#narrowed(revision);
    revision.modules.activate(old?.modules);
    revision.services.activate();
    old?.sharedState.catalogue.off('change', this.#logRuleWarnings);
    revision.sharedState.catalogue.on('change', this.#logRuleWarnings);
    this.#logRuleWarnings();
    if (old !== undefined) this.#retire(old);
    await this.#events.accessChanged();
    await this.#events.swapped().finally(() => revision.shadowReports.release());
    this.#dependencies.logger.info({ revision: config.revision }, 'config loaded');
  }

  async #build(config: GatewayConfig): Promise<{ revision?: Revision; failure?: LoadFailure }> {
    try {
      const revision = await buildRevision(config, this.current, this.#dependencies);
      this.#lastGood = config;
      return { revision };
    } catch (error) {
      const failure = { version: config.gateway.version, message: messageOf(error) };
      this.#dependencies.logger.error(
        { reason: failure.message },
        "the Gateway's own settings could not be loaded",
      );
      return { revision: await this.#buildOnLastGood(config), failure };
    }
  }

  /** Applies the other resources' changes to the last good Gateway. Access that the broken edit removed stays removed. */
  async #buildOnLastGood(config: GatewayConfig): Promise<Revision | undefined> {
    if (this.#lastGood === undefined) return undefined;
    const { gateway: older, wellKnownFiles } = this.#lastGood;
    const gateway = withRevocations(older, config.gateway);
    const access = new AccessRules(older.spec.auth, config.gateway.spec.auth);
    return buildRevision({ ...config, gateway, wellKnownFiles }, this.current, this.#dependencies, access);
  }

  #retire(revision: Revision): void {
    const retired = revision
      .retire()
      .catch((error: unknown) => {
        this.#dependencies.logger.error({ error: traceOf(error) }, 'an old revision did not stop cleanly');
      })
      .finally(() => this.#retiring.delete(retired));
    this.#retiring.add(retired);
  }
}
