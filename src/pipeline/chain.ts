import { HOOKS, type CallKind } from '../api/hooks.ts';
import { namedFor, type ChainLinks, type Plans, type Selection } from './chain-index.ts';
import { ChainRun } from './chain-run.ts';
import type { Caller, Target } from './conditions.ts';
import type { CallInfo } from './context.ts';
import type { NamedDestination } from './destination.ts';
import type { Engine, EngineOptions } from './engine.ts';
import { Holds } from './holds.ts';
import { canBlock, type Link } from './link.ts';
import { linksFor, type Plan } from './plan.ts';
import type { Masker } from './plugin.ts';
import type { RuleCaller, RuleTarget } from './rules.ts';
import { indexLinks } from './shadow/shadows.ts';

/** The compiled plugins of one revision. */
export class Chain {
  readonly holds = new Holds();
  readonly #engine: Engine;

  constructor(links: ChainLinks, options: EngineOptions) {
    this.#engine = { ...options, holds: this.holds, ...indexLinks(links, options.settings.maxPayloadBytes) };
  }

  /** For when a plugin server's entry becomes known. Calls in progress see it from their next hook. */
  recompile(links: ChainLinks): void {
    Object.assign(this.#engine, indexLinks(links, this.#engine.settings.maxPayloadBytes));
  }

  /** Whether any plugin is on this hook, for any call. */
  uses(hook: string): boolean {
    return this.enforces(hook) || this.#engine.shadows?.index.uses(hook) === true;
  }

  /** The same, without the shadows. */
  enforces(hook: string): boolean {
    return this.#engine.index.uses(hook);
  }

  /** The plans of the live plugins, and then those of the shadows if there are any. */
  plans(hook: string, target: Target, named: readonly string[] = []): Plans[] {
    const { index, shadows } = this.#engine;
    return (shadows ? [index, shadows.index] : [index]).map((each) => each.plans(hook, target, named));
  }

  /** Those that may put placeholders in what a caller gets. */
  maskers(tenantId: string | undefined, caller: Caller): Masker[] {
    const { maskers } = this.#engine.index.plans('tool_post_invoke', { tenantId, subject: '' }, []);
    return linksFor(maskers, caller).flatMap(({ instance }) => instance.masker ?? []);
  }

  /** The plugins with rules that are in force for a tenant's calls, and then the shadows. */
  rulesFor(tenantId: string | undefined): Link[] {
    const { index, shadows } = this.#engine;
    return [...index.rulesFor(tenantId), ...(shadows?.index.rulesFor(tenantId) ?? [])];
  }

  /** Whether a rule denies the target to the caller, whatever the arguments, the labels and the time. */
  alwaysDenies(target: RuleTarget, caller: RuleCaller, contentType: string | undefined): boolean {
    const { index } = this.#engine;
    if (!index.hasRules) return false;
    const aim = { tenantId: caller.tenant, serverId: target.serverId, subject: target.name };
    const { baselineRules, tenantRules } = index.plans(HOOKS[target.kind].pre, aim, []);
    return [baselineRules, tenantRules]
      .flatMap((plan) => linksFor(plan, { user: caller.user, contentType }))
      .some((link) => canBlock(link) && link.instance.rules?.alwaysDenies(target, caller, link));
  }

  select(tenantId: string | undefined, kind: CallKind, target: NamedDestination): Selection {
    const { index, shadows } = this.#engine;
    const { name, serverId, chainPost } = target;
    const { pre, post } = HOOKS[kind];
    const plansOn = (hook: string): Plans =>
      index.plans(hook, { tenantId, serverId, subject: name }, namedFor(hook, target));
    const byHook = new Map<string, Plans>([
      // A shadow is compared with the verdict of the plugin that it replaces, so there each has to give one.
      [pre, shadows ? plansOn(pre) : withRulesFor(plansOn(pre), { kind, name, serverId })],
      [post, plansOn(post)],
    ]);
    // The parts of a resource can have other URIs than the one that was asked for, and so other plugins.
    const mayMatchLater = shadows !== undefined || (kind === 'resource' && index.uses(post));
    const isEmpty = !mayMatchLater && byHook.values().every(hasNoPlugin);
    return { index, destination: { name, serverId, chainPost }, byHook, isEmpty };
  }

  isCurrent({ index }: Selection): boolean {
    return index === this.#engine.index;
  }

  begin(info: CallInfo): ChainRun {
    return new ChainRun(this.#engine, info);
  }
}

/** Without the plugins that have no rule or label for the target. */
function withRulesFor(plans: Plans, target: RuleTarget): Plans {
  const narrowed = ({ links, residual }: Plan): Plan => ({
    links: links.filter(({ instance }) => instance.rules?.concerns(target)),
    residual,
  });
  const { baselineRules, tenantRules } = plans;
  if (baselineRules.links.length + tenantRules.links.length === 0) return plans;
  return { ...plans, baselineRules: narrowed(baselineRules), tenantRules: narrowed(tenantRules) };
}

function hasNoPlugin({ missing, ...plans }: Plans): boolean {
  return missing === undefined && Object.values(plans).every(({ links }) => links.length === 0);
}
