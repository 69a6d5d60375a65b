import {
  byName,
  CONFIG_FORMAT_VERSION,
  type GatewayConfig,
  type PluginEntry,
  type SecretPart,
} from '../api/config.ts';
import type { GatewaySpec } from '../api/gateway.ts';
import { resourceId, type Kind, type Resource, type ResourceName } from '../api/resource.ts';
import type { Snapshot } from '../api/snapshot.ts';
import { keyedHash } from '../util/hash.ts';
import { canonicalJson, isJsonObject } from '../util/json.ts';
import { compileResource, type Built, type ResourceVersions } from './compile-resource.ts';
import type { Diagnostic } from './findings.ts';
import { gatewayCompiler } from './gateway.ts';
import { Requirements } from './module-requirements.ts';
import { chainName, pluginCompiler, type ChainPlugin } from './plugin.ts';
import { reviewReferences } from './references.ts';
import { Reservations } from './reservations.ts';
import type { CompileInput } from './scope.ts';
import { tenantCompiler } from './tenant.ts';

/** One version of a resource that is in the config. */
export interface Published {
  version: string;
  snapshot: Snapshot;
  /** A last good version of which a part is no longer allowed, or can no longer be built. */
  isDegraded: boolean;
}

export interface CompileOutcome {
  resource: Resource;
  diagnostics: Diagnostic[];
  /** The resource as it is written, if that compiled. It is in the config unless it is withheld. */
  current?: Published | undefined;
  /** `current` is a new workload that replicas connect to, but that gets no call yet. */
  standby?: boolean;
  isWithheld?: boolean;
  /** The last good version, where that is in force in place of the current one. */
  fallback?: Published | undefined;
}

export interface Compiled {
  /** By resource id, the Gateway's included. */
  outcomes: Map<string, CompileOutcome>;
  /** Absent while no version of the Gateway has ever compiled. */
  inForce?: { config: GatewayConfig; gatewaySpec: GatewaySpec };
}

type AnyBuilt = Built<unknown, { secret: SecretPart }>;

function published(built: AnyBuilt | undefined): Published | undefined {
  return built && { version: built.entry.version, snapshot: built.snapshot, isDegraded: built.isDegraded };
}

class Compilation {
  readonly #input: CompileInput;
  readonly #outcomes = new Map<string, CompileOutcome>();
  readonly #reservations = new Reservations();

  constructor(input: CompileInput) {
    this.#input = input;
    for (const id of [input.gateway, ...input.members].map(resourceId)) {
      const lastGood = input.histories.get(id)?.lastGood;
      if (lastGood !== undefined) this.#reservations.take(id, lastGood);
    }
  }

  run(): Compiled {
    const input = this.#input;
    const built = this.#choose(
      input.gateway,
      compileResource(gatewayCompiler, input.gateway, input, this.#reservations),
    );
    if (built === undefined) return this.#withoutGateway();
    input.memo?.begin(input, built.spec);

    const asRun = { ...built.spec, workers: input.localWorkers ?? built.spec.workers };
    const { chain, standby } = this.#plugins(asRun);
    const { wellKnownFiles, ...gateway } = built.entry;
    const plugins = [...chain.values()].map(({ entry }) => entry).toSorted(byName);
    const tenants = this.#tenants(asRun, chain).toSorted(byName);

    const { installation } = input;
    const versions = [[gateway], plugins, standby, tenants].map((list) => list.map(({ version }) => version));
    const config: GatewayConfig = {
      formatVersion: CONFIG_FORMAT_VERSION,
      revision: keyedHash(installation.key, { versions, installation }),
      installation,
      gateway,
      wellKnownFiles,
      plugins,
      standby,
      tenants,
    };
    for (const { id, path, message } of reviewReferences(config)) {
      const diagnostics = this.#outcomes.get(id)?.diagnostics;
      diagnostics?.push({ severity: 'warning', reason: 'InvalidSpec', path: ['spec', ...path], message });
    }
    return { outcomes: this.#outcomes, inForce: { config, gatewaySpec: built.spec } };
  }

  #withoutGateway(): Compiled {
    const message = 'Its Gateway has never compiled. Mend the Gateway first.';
    for (const resource of this.#input.members) {
      const path = ['spec', 'gatewayRef'];
      const diagnostics: Diagnostic[] = [{ severity: 'missing', reason: 'GatewayNotReady', path, message }];
      this.#outcomes.set(resourceId(resource), { resource, diagnostics });
    }
    return { outcomes: this.#outcomes };
  }

  #plugins(gateway: GatewaySpec): { chain: Map<string, ChainPlugin>; standby: PluginEntry[] } {
    const requirements = new Requirements();
    const nameOf = (plugin: ResourceName): string => chainName(plugin, this.#input.gateway);
    const compiler = pluginCompiler(gateway, requirements, nameOf);
    const resources = new Map(this.#members('Plugin').map((resource) => [nameOf(resource), resource]));
    const chain = new Map<string, ChainPlugin>();
    const standby = new Map<string, PluginEntry>();
    const isEdited = (name: string): boolean => this.#isEdited(chain.get(name));

    // Modules whose requirements turn out not to be met are compiled again, as errors.
    for (
      let due = new Set(resources.keys());
      due.size > 0;
      due = requirements.review(chain, resources, isEdited)
    ) {
      for (const [name, resource] of resources.entries().filter(([name]) => due.has(name))) {
        const compiled = compileResource(compiler, resource, this.#input, this.#reservations);
        const { current } = compiled;
        const waits = current !== undefined && this.#mustWait(current);
        // Without its certificate, a replica could not even try.
        const canConnect = this.#input.installation.clientIdentity !== undefined;
        if (waits && canConnect && !this.#isWithheld(current)) standby.set(name, current.entry);
        const inForce = this.#choose(resource, compiled, waits);
        if (inForce === undefined) chain.delete(name);
        else chain.set(name, inForce);
      }
    }
    return { chain, standby: [...standby.values()].toSorted(byName) };
  }

  #isEdited(plugin: ChainPlugin | undefined): boolean {
    const lastGood = plugin && this.#input.histories.get(plugin.entry.id)?.lastGood;
    return lastGood === undefined || canonicalJson(lastGood.spec) !== canonicalJson(plugin?.spec);
  }

  /** A new workload joins the chain when it can answer. Once in, it stays in. */
  #mustWait({ spec, entry }: ChainPlugin): boolean {
    if (spec.workload === undefined || spec.mode === 'disabled') return false;
    const lastGood = this.#input.histories.get(entry.id)?.lastGood?.spec;
    const hasJoined = isJsonObject(lastGood) && lastGood.workload !== undefined;
    return !hasJoined && !this.#input.canAnswer(entry.version);
  }

  #tenants(gateway: GatewaySpec, chain: ReadonlyMap<string, ChainPlugin>): GatewayConfig['tenants'] {
    const takenIds = new Set<string>();
    const compiler = tenantCompiler(gateway, chain, takenIds);
    return this.#members('Tenant').flatMap((resource) => {
      const inForce = this.#choose(
        resource,
        compileResource(compiler, resource, this.#input, this.#reservations),
      );
      if (inForce === undefined) return [];
      takenIds.add(resource.name);
      return [inForce.entry];
    });
  }

  /** In the order in which they win a conflict: those already in force, then those beside the Gateway. */
  #members(kind: Kind): Resource[] {
    const { members, histories, gateway } = this.#input;
    const ranked = members
      .filter((resource) => resource.kind === kind)
      .map((resource) => {
        const id = resourceId(resource);
        const isNew = histories.get(id)?.lastGood === undefined;
        const isForeign = resource.namespace !== gateway.namespace;
        return { resource, isNew, isForeign, name: id };
      });
    ranked.sort(
      (a, b) =>
        Number(a.isNew) - Number(b.isNew) || Number(a.isForeign) - Number(b.isForeign) || byName(a, b),
    );
    return ranked.map(({ resource }) => resource);
  }

  #isWithheld(built: AnyBuilt | undefined): boolean {
    return built !== undefined && this.#input.isWithheld?.(built.entry.version) === true;
  }

  /** Records a resource's outcome, and returns the version of it that is to be in force. */
  #choose<Spec, Body extends { secret: SecretPart }>(
    resource: Resource,
    compiled: ResourceVersions<Spec, Body>,
    standby = false,
  ): Built<Spec, Body> | undefined {
    const id = resourceId(resource);
    const { current, diagnostics } = compiled;
    const isWithheld = this.#isWithheld(current);
    const usable = standby || isWithheld ? undefined : current;
    const fallback = usable === undefined ? compiled.fallback() : undefined;
    this.#outcomes.set(id, {
      resource,
      diagnostics,
      current: published(current),
      standby,
      isWithheld,
      fallback: published(fallback),
    });

    for (const built of [current, fallback])
      if (built !== undefined) this.#reservations.take(id, built.snapshot);
    return usable ?? fallback;
  }
}

/** Turns a Gateway and the resources that name it into gateway config. It is pure, and their order does not matter. */
export function compile(input: CompileInput): Compiled {
  return new Compilation(input).run();
}
