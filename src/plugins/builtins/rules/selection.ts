import { LRUCache } from 'lru-cache';
import { bareNameOf } from '../../../api/target-names.ts';
import type { RuleTarget } from '../../../pipeline/rules.ts';
import { globMatcher } from '../../../util/glob.ts';
import { UPSTREAM_PREFIX, type RuleConfig, type RulesConfig } from './config.ts';
import { expressionOf, type Expression } from './expression/expression.ts';

const MAX_TARGETS = 10_000;
/** Over all targets. A caller can make up the names of a module's actions. */
const MAX_KEPT_RULES = 1_000_000;

type TargetTest = (target: RuleTarget) => boolean;

export interface Rule extends RuleConfig {
  expression: Expression | undefined;
  selects: TargetTest;
}

/** What applies to the calls of one target. */
export interface Selected {
  rules: readonly Rule[];
  labels: readonly string[];
  readsLabels: boolean;
  /** The arguments that its rules name. */
  argumentNames: readonly string[];
}

function toolTest(patterns: readonly string[]): TargetTest {
  const matches = globMatcher(patterns);
  return ({ kind, name }) => kind === 'tool' && matches(name);
}

/** The ids of REST tools, modules and agents have a prefix, which may be left out. */
export function upstreamMatcher(patterns: readonly string[]): (serverId: string) => boolean {
  const matches = globMatcher(patterns);
  return (serverId) => matches(serverId) || matches(bareNameOf(serverId));
}

function upstreamTest(patterns: readonly string[]): TargetTest {
  const matches = upstreamMatcher(patterns);
  return ({ serverId = '' }) => matches(serverId);
}

export function compileRule(rule: RuleConfig): Rule {
  const tests = [rule.tools && toolTest(rule.tools), rule.upstreams && upstreamTest(rule.upstreams)];
  return {
    ...rule,
    expression: rule.when === undefined ? undefined : expressionOf(rule.when),
    selects: (target) => tests.every((test) => test?.(target) ?? true),
  };
}

/** A label's list, split into its tools and its upstreams. */
export function sourcesIn(entries: readonly string[]): { tools: string[]; upstreams: string[] } {
  const isUpstream = (entry: string): boolean => entry.startsWith(UPSTREAM_PREFIX);
  return {
    tools: entries.filter((entry) => !isUpstream(entry)),
    upstreams: entries.filter(isUpstream).map((entry) => entry.slice(UPSTREAM_PREFIX.length).trim()),
  };
}

/** Finds the rules and labels of a target once, so that a call pays nothing for the others. */
export class Selector {
  readonly #rules: readonly Rule[];
  readonly #labels: readonly { name: string; tests: TargetTest[] }[];
  readonly #known = new LRUCache<string, Selected>({
    max: MAX_TARGETS,
    maxSize: MAX_KEPT_RULES,
    sizeCalculation: ({ rules, argumentNames }) => 1 + rules.length + argumentNames.length,
  });

  constructor({ rules, labels }: RulesConfig) {
    this.#rules = rules.map(compileRule);
    this.#labels = Object.entries(labels).map(([name, entries]) => {
      const { tools, upstreams } = sourcesIn(entries);
      return { name, tests: [toolTest(tools), upstreamTest(upstreams)] };
    });
  }

  select(target: RuleTarget): Selected {
    const key = target.kind === 'tool' ? `${target.serverId} ${target.name}` : (target.serverId ?? '');
    const known = this.#known.get(key);
    if (known !== undefined) return known;

    const rules = this.#rules.filter(({ selects }) => selects(target));
    const labels = this.#labels.filter(({ tests }) => tests.some((test) => test(target)));
    const argumentNames = rules.flatMap(({ expression }) => [...(expression?.reads.argumentNames ?? [])]);
    const selected = {
      rules,
      labels: labels.map(({ name }) => name),
      readsLabels: rules.some(({ expression }) => expression?.reads.variables.has('labels')),
      argumentNames: [...new Set(argumentNames)],
    };
    this.#known.set(key, selected);
    return selected;
  }
}
