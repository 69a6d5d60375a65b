import { isDeepStrictEqual } from 'node:util';
import type { GatewayConfig, OverrideEntry, PluginEntry, TenantEntry } from '../../api/config.ts';
import type { Condition } from '../../api/fields/hooks.ts';
import { HOOKS } from '../../api/hooks.ts';
import { upstreamMatcher, type Rule } from '../../plugins/builtins/rules/selection.ts';
import { labelsIn, rulesConfigOf, rulesIn } from '../../plugins/builtins/rules/written.ts';
import { globMatcher } from '../../util/glob.ts';
import type { JsonObject } from '../../util/json.ts';
import { formatProblem, suggest, type Problem } from '../../util/problems.ts';
import type { ResourceProblem } from '../findings.ts';
import { reviewLabels, reviewRules, type ListReview } from './rule-list.ts';
import { serversByTenant, type Servers } from './servers.ts';
import { VisibleLabels } from './visible-labels.ts';

const MOST_NAMED = 5;

interface Reviews {
  rules: ListReview;
  labels: ListReview;
}

function leftOutBy(hooks: readonly string[] | undefined, { rules, labels }: Reviews): Problem[] {
  const groups = [...rules.byKinds, ...labels.byKinds];
  return groups.flatMap(({ kinds, names }) => {
    const needed = kinds.map((kind) => HOOKS[kind].pre);
    if (hooks === undefined || needed.some((hook) => hooks.includes(hook))) return [];
    const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
    const message = `These hooks leave out every call for ${names.slice(0, MOST_NAMED).join(', ')}${more}. Add ${needed.join(' or ')}, or remove hooks.`;
    return { path: ['hooks'], message };
  });
}

/** When in doubt, it does. */
function admitsSomeCall(
  { tools: named = [], serverIds = [] }: Condition,
  { tools, upstreams }: Rule,
): boolean {
  const admitsTool = tools === undefined || named.length === 0 || named.some(globMatcher(tools));
  const admitsUpstream =
    upstreams === undefined || serverIds.length === 0 || serverIds.some(upstreamMatcher(upstreams));
  return admitsTool && admitsUpstream;
}

function leftOutByConditions(
  conditions: readonly Condition[] | undefined,
  rules: readonly Rule[],
): Problem[] {
  if (!conditions?.length) return [];
  return rules.flatMap((rule, index) => {
    if (conditions.some((condition) => admitsSomeCall(condition, rule))) return [];
    const message = `The rule ${rule.name} never fires: the Plugin's conditions leave out every call that it selects. Widen or remove them.`;
    return { path: ['config', 'rules', index], message };
  });
}

function undefinedLabels({ testedLabels }: ListReview, visible: () => Set<string>): Problem[] {
  if (testedLabels.size === 0) return [];
  const defined = visible();
  const advice = (label: string): string =>
    defined.size > 0 ? suggest(label, [...defined]) : 'Add it to labels.';
  return [...testedLabels]
    .filter(([label]) => !defined.has(label))
    .map(([label, index]) => ({
      path: ['rules', index, 'when'],
      message: `The label "${label}" is never set: no Plugin whose labels this one sees defines it. ${advice(label)}`,
    }));
}

/** Reviews each `rules` Plugin, and what each Tenant's overrides change in one. */
class RulePluginReview {
  readonly #serversOf: (tenant?: string) => Servers;
  readonly #labels: VisibleLabels;
  /** A Plugin that a REST tool names runs for it, whatever its hooks. */
  readonly #namedInChains: ReadonlySet<string>;
  readonly #reviewed = new Map<
    string,
    { plugin: PluginEntry; config: JsonObject; reviews: Reviews; said: Set<string> }
  >();

  constructor(config: GatewayConfig, rulePlugins: readonly PluginEntry[]) {
    const { restTools = [] } = config.gateway.spec;
    this.#serversOf = serversByTenant(config);
    this.#labels = new VisibleLabels(rulePlugins, config.tenants);
    this.#namedInChains = new Set(restTools.flatMap(({ pluginChainPre = [] }) => pluginChainPre));
  }

  ofPlugin(plugin: PluginEntry): ResourceProblem[] {
    const config = rulesConfigOf(plugin) ?? {};
    const servers = this.#serversOf(plugin.tenant);
    const reviews = {
      rules: reviewRules(rulesIn(config), servers),
      labels: reviewLabels(labelsIn(config), servers),
    };
    const { hooks, conditions } = plugin.placement;
    const problems = [
      ...this.#problems(plugin, plugin.tenant, hooks, reviews),
      ...(this.#goesByHooks(plugin) ? leftOutByConditions(conditions, rulesIn(config)) : []),
    ];
    this.#reviewed.set(plugin.name, { plugin, config, reviews, said: new Set(problems.map(formatProblem)) });
    return problems.map((problem) => ({ ...problem, id: plugin.id }));
  }

  /** What the Plugin has been told is not said again to each Tenant. */
  ofOverride({ id, name: tenant }: TenantEntry, override: OverrideEntry, index: number): ResourceProblem[] {
    const base = this.#reviewed.get(override.plugin);
    if (base === undefined) return [];
    const { config = base.config, placement } = override;
    const changes = (key: string): boolean => !isDeepStrictEqual(config[key], base.config[key]);
    const servers = this.#serversOf(tenant);
    const unchanged = (review: ListReview): ListReview => ({
      ...review,
      problems: [],
      testedLabels: new Map(),
    });
    const reviews = {
      rules: changes('rules') ? reviewRules(rulesIn(config), servers) : unchanged(base.reviews.rules),
      labels: changes('labels') ? reviewLabels(labelsIn(config), servers) : unchanged(base.reviews.labels),
    };
    return this.#problems(base.plugin, tenant, placement.hooks ?? base.plugin.placement.hooks, reviews)
      .filter((problem) => !base.said.has(formatProblem(problem)))
      .map(({ path, message }) => ({ id, path: ['plugins', index, ...path], message }));
  }

  #problems(
    plugin: PluginEntry,
    tenant: string | undefined,
    hooks: readonly string[] | undefined,
    reviews: Reviews,
  ): Problem[] {
    const inConfig = [
      ...reviews.rules.problems,
      ...reviews.labels.problems,
      ...undefinedLabels(reviews.rules, () => this.#labels.to(plugin, tenant)),
    ];
    return [
      ...inConfig.map(({ path, message }) => ({ path: ['config', ...path], message })),
      ...(this.#goesByHooks(plugin) ? leftOutBy(hooks, reviews) : []),
    ];
  }

  #goesByHooks({ chainOnly, shadow, name }: PluginEntry): boolean {
    return !chainOnly && !this.#namedInChains.has(shadow?.replaces ?? name);
  }
}

/** Rules of the `rules` built-in that can never fire, and labels that are never set. */
export function reviewRulePlugins(config: GatewayConfig): ResourceProblem[] {
  const rulePlugins = config.plugins.filter((plugin) => rulesConfigOf(plugin) !== undefined);
  if (rulePlugins.length === 0) return [];
  const review = new RulePluginReview(config, rulePlugins);
  return [
    ...rulePlugins.flatMap((plugin) => review.ofPlugin(plugin)),
    ...config.tenants.flatMap((tenant) =>
      tenant.overrides.flatMap((override, index) => review.ofOverride(tenant, override, index)),
    ),
  ];
}
