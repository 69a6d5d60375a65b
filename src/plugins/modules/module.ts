import type { Logger } from 'pino';
import { unpackBundle } from '../../api/bundle.ts';
import { secretValue, type OverrideEntry, type PluginEntry, type PluginRuntime } from '../../api/config.ts';
import type { ModuleManifest, Requirement } from '../../api/fields/module.ts';
import { canonicalJson, type JsonObject } from '../../util/json.ts';
import type { ActionCall } from '../../pipeline/middleware.ts';
import type { ActionResult } from '../../pipeline/module.ts';
import type { Services } from '../../services/contract.ts';
import { RunningPlugin } from '../running-plugin.ts';
import { pluginFiles } from '../sandbox/files/file-service.ts';
import type { SharedModuleState } from './shared-state.ts';
import { handlersOf } from './hooks.ts';
import { checkedOffers, type Offers } from './offers.ts';
import { hostOf } from './operations.ts';
import { Policy } from './policy.ts';
import { programOf } from './program.ts';
import type { GuestRequest, Reply } from '../runner/protocol.ts';
import { plainCopy } from './plain-copy.ts';
import { RunnerFailure, type ModuleRunner, type RunnerOptions, type Send } from '../runner/runner.ts';
import { HostError, Session, type RequestScope, type SessionDependencies } from './session.ts';

export type ModuleEntry = PluginEntry & { runtime: Extract<PluginRuntime, { type: 'module' }> };

/** What a module needs of the serving revision. An unchanged module moves on to the next revision. */
export interface ModuleRevision {
  services: Services;
  find(name: string): Module | undefined;
  call(call: ActionCall): Promise<ActionResult>;
  /** What a tenant's override says of a module. */
  overrideOf(tenant: string | undefined, plugin: string): OverrideEntry | undefined;
  /** Which Tenant holds this name, unless it is suspended or gone. */
  liveIdOf(tenant: string): string | undefined;
}

/** Its own code would not start. The reason may quote that code's data, so only the Plugin's owner is told. */
class StartFailure extends RunnerFailure {
  readonly reason: string;

  constructor(reason: string) {
    super('unavailable', "The module failed to start. The gateway's log has the reason, at the debug level.");
    this.reason = reason.slice(0, 1000);
  }
}

/** One version of one module, with an instance for each tenant that uses it. */
export class Module {
  readonly name: string;
  readonly tenant: string | undefined;
  readonly version: string;
  readonly requires: readonly Requirement[];
  readonly entry: ModuleEntry;
  readonly manifest: ModuleManifest;
  readonly policy: Policy;
  readonly loadedAt = Date.now();
  offers: Offers = { hooks: [], handlesActions: false, services: [], events: [] };
  running = new RunningPlugin({ handlers: {} });
  readonly #logger: Logger;
  readonly #dependencies: SessionDependencies;
  readonly #runner: ModuleRunner;
  /** How many requests each tenant has in it. A zero stays until the next revision, as deleting is slow. */
  readonly #busy = new Map<string | undefined, number>();
  #revision: ModuleRevision;
  #failedHealthChecks = 0;
  #healthTimer: NodeJS.Timeout | undefined;
  #isStopped = false;

  /** It rejects with what the Plugin's status should say. */
  static async load(
    entry: ModuleEntry,
    revision: ModuleRevision,
    shared: SharedModuleState,
  ): Promise<Module> {
    const module = new Module(entry, revision, shared, await shared.runnerFactory(entry.runtime.manifest));
    try {
      await module.#load();
      return module;
    } catch (error) {
      await module.stop();
      throw error instanceof StartFailure ? new Error(error.reason) : error;
    }
  }

  private constructor(
    entry: ModuleEntry,
    revision: ModuleRevision,
    shared: SharedModuleState,
    createRunner: (plan: RunnerOptions) => ModuleRunner,
  ) {
    const { name, runtime } = entry;
    const { manifest } = runtime;
    this.name = name;
    this.tenant = entry.tenant;
    this.version = manifest.version;
    this.requires = manifest.requires;
    this.entry = entry;
    this.manifest = manifest;
    this.policy = new Policy(manifest);
    this.#revision = revision;
    this.#logger = shared.logger.child({ plugin: name });

    const files = {
      ...manifest.filesystem,
      root: shared.filesRoot,
      maxBytes: manifest.limits.maxDiskMb * 2 ** 20,
    };
    this.#dependencies = {
      name,
      policy: this.policy,
      audit: shared.audit,
      logger: this.#logger,
      ownLog: () => shared.ownLog,
      servicesFor: (tenant) => this.#revision.services.for({ tenant, plugin: name }),
      filesFor: (tenant) =>
        pluginFiles({ ...files, plugin: name, tenant: tenant && this.#ownerOfFiles(tenant) }),
      call: (call) => this.#revision.call(call),
      exporterOf: (service) =>
        this.requires.find((required) =>
          this.#revision.find(required.name)?.offers.services.includes(service),
        )?.name,
    };
    this.#runner = createRunner({
      name,
      program: programOf(unpackBundle(runtime.code), manifest.executionMode),
      maxMemoryMb: manifest.limits.maxMemoryMb,
      logger: this.#logger,
      start: (tenant, send) => this.#start(tenant, send),
      finish: (tenant, send) => this.#finish(tenant, send),
    });
  }

  get instances(): (string | undefined)[] {
    return this.#runner.live();
  }

  get restarts(): number {
    return this.#runner.restarts + this.#failedHealthChecks;
  }

  /** Gives a request to the instance of the scope's tenant. It rejects with a `RunnerFailure`. */
  async send(scope: RequestScope, request: GuestRequest, timeoutSeconds?: number): Promise<Reply> {
    const { tenant } = scope;
    this.#busy.set(tenant, (this.#busy.get(tenant) ?? 0) + 1);
    try {
      return await this.#exchange(
        this.#runner.run.bind(this.#runner, tenant),
        scope,
        request,
        timeoutSeconds,
      );
    } finally {
      this.#busy.set(tenant, (this.#busy.get(tenant) ?? 1) - 1);
    }
  }

  /** A tenant that has left, or whose settings have changed, loses its instance. */
  moveTo(revision: ModuleRevision): void {
    const before = this.#revision;
    this.#revision = revision;
    for (const [tenant, requests] of this.#busy) if (requests === 0) this.#busy.delete(tenant);
    // A sandbox that is still starting is not listed as live, but already has the old settings.
    for (const tenant of new Set([...this.instances, ...this.#busy.keys()])) {
      if (tenant === undefined) continue;
      const [older, newer] = [before, revision].map((each) =>
        canonicalJson([each.liveIdOf(tenant), each.overrideOf(tenant, this.name)?.config]),
      );
      if (older !== newer) void this.#runner.discard(tenant);
    }
  }

  stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#healthTimer);
    return this.#runner.stop();
  }

  #ownerOfFiles(tenant: string): string {
    const id = this.#revision.liveIdOf(tenant);
    if (id === undefined) throw new HostError('no_tenant', 'This tenant is suspended, or is gone.');
    return id;
  }

  async #load(): Promise<void> {
    const reply = await this.send({ tenant: this.tenant, depth: 1 }, { type: 'describe' });
    const offers = checkedOffers(reply.error ?? reply.value, this.entry.placement.hooks, this.manifest);
    this.offers = offers;
    this.running = new RunningPlugin(
      { handlers: handlersOf(this, offers.hooks, this.entry.shadow !== undefined) },
      {
        isolated: true,
        defaultHooks: [],
        servesActions: offers.handlesActions,
        startCopy: async () => ({ handlers: handlersOf(this, offers.hooks, true) }),
      },
    );
    this.#scheduleHealthCheck();
  }

  async #exchange(
    send: Send,
    scope: RequestScope,
    request: GuestRequest,
    timeoutSeconds?: number,
  ): Promise<Reply> {
    const session = new Session(this.#dependencies, scope);
    try {
      const given = plainCopy({ ...request, caller: scope.caller, user: scope.user });
      const reply = await send(
        given,
        hostOf(session),
        (timeoutSeconds ?? this.manifest.limits.timeoutSeconds) * 1000,
      );
      if (reply.error !== undefined) {
        const fields = { tenant: scope.tenant, during: request.type };
        this.#logger.warn(fields, 'a module threw an error');
        // The text may quote a payload.
        this.#logger.debug({ ...fields, error: reply.error.message.slice(0, 2000) }, 'what the module threw');
      }
      return reply;
    } finally {
      session.close();
    }
  }

  async #start(tenant: string | undefined, send: Send): Promise<void> {
    const { name, secret, runtime } = this.entry;
    const written = this.#revision.overrideOf(tenant, name)?.config ?? runtime.config;
    const secrets = runtime.configFrom.map((from) => [from.key, secretValue(secret, from)] as const);
    const config: JsonObject = { ...written, ...Object.fromEntries(secrets) };
    const env = Object.fromEntries(
      runtime.manifest.env.map((each) => [
        each.name,
        each.valueFrom === undefined ? (each.value ?? '') : secretValue(secret, each.valueFrom),
      ]),
    );
    const reply = await this.#exchange(
      send,
      { tenant, depth: 1 },
      { type: 'create', name, tenant, env, config },
    );
    if (reply.error !== undefined) throw new StartFailure(reply.error.message);
  }

  async #finish(tenant: string | undefined, send: Send): Promise<void> {
    await this.#exchange(send, { tenant, depth: 1 }, { type: 'finish' }).catch(() => {
      this.#logger.warn({ tenant }, 'a module did not stop in time');
    });
  }

  #scheduleHealthCheck(): void {
    const { healthCheck } = this.manifest;
    if (healthCheck === undefined || this.#isStopped) return;
    const checkAll = async (): Promise<void> => {
      await Promise.all(
        this.instances.map((tenant) => this.#checkHealth(tenant, healthCheck.timeoutSeconds)),
      );
      this.#scheduleHealthCheck();
    };
    this.#healthTimer = setTimeout(() => void checkAll(), healthCheck.intervalSeconds * 1000).unref();
  }

  async #checkHealth(tenant: string | undefined, timeoutSeconds: number): Promise<void> {
    // A call may keep an instance from answering for as long as that call is allowed to take.
    const waitSeconds = timeoutSeconds + (this.#busy.get(tenant) ? this.manifest.limits.timeoutSeconds : 0);
    const reply = await this.send({ tenant, depth: 1 }, { type: 'health' }, waitSeconds).catch(
      () => undefined,
    );
    const isHealthy = reply !== undefined && reply.error === undefined && reply.value === true;
    // A runner replaces by itself an instance that it had to kill.
    if (isHealthy || !this.instances.includes(tenant)) return;
    this.#logger.warn({ tenant }, 'an instance of a module is not well, and is replaced');
    this.#failedHealthChecks += 1;
    await this.#runner.discard(tenant);
  }
}
