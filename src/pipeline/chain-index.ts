import { definitionOf } from '../api/hooks.ts';
import { comparable, subjectsOf, type Target } from './conditions.ts';
import type { Destination, NamedDestination } from './destination.ts';
import { hasRules, type Link } from './link.ts';
import { answersTo, maskersFor, planFor, type Plan } from './plan.ts';

export interface ChainLinks {
  /** In the order that breaks ties of priority. */
  links: readonly Link[];
  /** By tenant id, then by the name of the plugin that each replaces. */
  overrides?: ReadonlyMap<string, ReadonlyMap<string, Link>>;
}

export type Layer = 'baseline' | 'tenant';

/** Each layer's rules run apart from its other plugins, once the request can no longer change. */
export type Stage = Layer | `${Layer}Rules`;

export function layerOf(stage: Stage): Layer {
  return stage === 'baseline' || stage === 'baselineRules' ? 'baseline' : 'tenant';
}

export interface Plans extends Record<Stage, Plan> {
  /** The plugins whose placeholders the caller may hold. */
  maskers: Plan;
  /** A name in the tool's chain that no plugin answers to. */
  missing?: string;
}

/** The plugins that can match one tenant's calls to one target, on its pre hook and its post hook. */
export interface Selection {
  /** It holds for as long as this is the chain's index. */
  index: ChainIndex;
  destination: NamedDestination;
  byHook: ReadonlyMap<string, Plans>;
  /** No plugin can have anything to do with such a call. */
  isEmpty: boolean;
}

/** The plugins that a REST tool names for a hook. */
export function namedFor(hook: string, { chainPre, chainPost }: Destination): readonly string[] {
  if (hook === 'tool_pre_invoke') return chainPre ?? NONE;
  return hook === 'tool_post_invoke' ? (chainPost ?? NONE) : NONE;
}

const NONE: readonly never[] = [];
const MAX_PLANS = 50_000;

/** Finds the plugins for a target in constant time. Each plan is worked out on first use. */
export class ChainIndex {
  readonly #all: readonly Link[];
  readonly #baseline: readonly Link[];
  readonly #baselineRules: readonly Link[];
  readonly #ownLinks: ReadonlyMap<string | undefined, Link[]>;
  readonly #overrides: ChainLinks['overrides'];
  readonly #hooks = new Set<string>();
  /** Whether any plugin has rules, for any call. */
  hasRules = false;
  /** Only names that the config mentions get a number. All others share one plan, so callers cannot grow the cache. */
  readonly #tenants = new Numbering();
  readonly #servers = new Numbering();
  readonly #subjects = new Numbering();
  /** By hook, then by target. */
  readonly #plans = new Map<string, Map<number | string, Plans>>();
  #planCount = 0;

  constructor({ links, overrides }: ChainLinks) {
    this.#all = links;
    this.#ownLinks = Map.groupBy(links, (link) => link.tenant);
    this.#baseline = this.#ownLinks.get(undefined) ?? [];
    this.#baselineRules = this.#baseline.filter(hasRules);
    this.#overrides = overrides;
    this.#subjects.add(['']);
    for (const link of links) this.#learn(link);
    for (const [tenantId, replacements] of overrides ?? []) {
      this.#tenants.add([tenantId]);
      for (const link of replacements.values()) this.#learn(link);
    }
  }

  uses(hook: string): boolean {
    return this.#hooks.has(hook);
  }

  /** The plugins with rules that are in force for a tenant's calls, the baseline's first. */
  rulesFor(tenantId: string | undefined): Link[] {
    const links = [...this.#baselineRules, ...this.#ownLinksOf(tenantId).filter(hasRules)];
    return this.#asOverridden(links, tenantId).filter(({ mode }) => mode !== 'disabled');
  }

  hasOwnLinks(tenantId: string | undefined): boolean {
    return tenantId !== undefined && this.#ownLinks.has(tenantId);
  }

  plans(hook: string, target: Target, named: readonly string[]): Plans {
    const route = this.#tenants.of(target.tenantId) * this.#servers.count + this.#servers.of(target.serverId);
    const aims = subjectsOf(definitionOf(hook).kind, target.subject).map(
      (subject) => route * this.#subjects.count + this.#subjects.of(subject),
    );
    const [aim = 0] = aims;
    const key = aims.length === 1 && named.length === 0 ? aim : `${aims.join()} ${named.join(' ')}`;
    const known = this.#plans.get(hook)?.get(key);
    if (known !== undefined) return known;

    if (this.#planCount++ % MAX_PLANS === 0) this.#plans.clear();
    const plans = this.#build(hook, target, named);
    this.#plans.set(hook, (this.#plans.get(hook) ?? new Map<number | string, Plans>()).set(key, plans));
    return plans;
  }

  #learn(link: Link): void {
    if (link.tenant !== undefined) this.#tenants.add([link.tenant]);
    if (link.mode === 'disabled') return;
    this.hasRules ||= hasRules(link);
    for (const hook of link.hooks) this.#hooks.add(hook);
    for (const { tenantIds, serverIds, tools, prompts, resources, agents } of link.conditions) {
      this.#tenants.add(tenantIds);
      this.#servers.add(serverIds);
      for (const names of [tools, prompts, agents]) this.#subjects.add(names);
      this.#subjects.add(resources?.map((uri) => comparable('resource', uri)));
    }
  }

  #ownLinksOf(tenantId: string | undefined): readonly Link[] {
    return (tenantId === undefined ? undefined : this.#ownLinks.get(tenantId)) ?? NONE;
  }

  #asOverridden(links: readonly Link[], tenantId: string | undefined): Link[] {
    const replacements = tenantId === undefined ? undefined : this.#overrides?.get(tenantId);
    return links.map((link) => replacements?.get(link.name) ?? link);
  }

  #build(hook: string, target: Target, named: readonly string[]): Plans {
    const { tenantId } = target;
    const baseline = this.#asOverridden(this.#baseline, tenantId);
    const hasOwn = definitionOf(hook).stage !== 'http';
    const own = hasOwn ? this.#asOverridden(this.#ownLinksOf(tenantId), tenantId) : [];
    const planOf = (links: readonly Link[], withRules: boolean): Plan =>
      planFor(
        links.filter((link) => hasRules(link) === withRules),
        hook,
        target,
        named,
      );
    // A tenant's plugin may be named outright, but cannot pass for the baseline's under a short name.
    const exists = (name: string): boolean =>
      baseline.some((link) => answersTo(link, name)) || this.#all.some((link) => link.name === name);
    return {
      baseline: planOf(baseline, false),
      tenant: planOf(own, false),
      baselineRules: planOf(baseline, true),
      tenantRules: planOf(own, true),
      maskers: maskersFor([...baseline, ...own], hook, tenantId),
      missing: named.find((name) => !exists(name)),
    };
  }
}

class Numbering {
  readonly #numbers = new Map<string | undefined, number>();

  add(names: readonly string[] = []): void {
    for (const name of names) {
      if (!this.#numbers.has(name)) this.#numbers.set(name, this.#numbers.size + 1);
    }
  }

  /** With the 0 that all other names share. */
  get count(): number {
    return this.#numbers.size + 1;
  }

  of(name: string | undefined): number {
    return this.#numbers.get(name) ?? 0;
  }
}
