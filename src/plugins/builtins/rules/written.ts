// Reads a Plugin's config for those who look for slips in it. What is not valid has been reported, and counts as empty.
import type { PluginEntry } from '../../../api/config.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { rulesConfig, type RulesConfig } from './config.ts';
import { compileRule, type Rule } from './selection.ts';

const NO_RULES: readonly Rule[] = [];
const NO_LABELS: RulesConfig['labels'] = {};

const parsedRules = memoize((written: unknown[]) =>
  rulesConfig.shape.rules.safeParse(written).data?.map(compileRule),
);
const parsedLabels = memoize((written: JsonObject) => rulesConfig.shape.labels.safeParse(written).data);

/** Undefined if it is not a `rules` Plugin. */
export function rulesConfigOf({ runtime }: PluginEntry): JsonObject | undefined {
  return runtime.type === 'builtin' && runtime.builtin === 'rules' ? runtime.config : undefined;
}

/** The same written list always gives the same object, so that what is worked out from it can be kept. */
export function rulesIn({ rules }: JsonObject): readonly Rule[] {
  return (Array.isArray(rules) ? parsedRules(rules) : undefined) ?? NO_RULES;
}

export function labelsIn({ labels }: JsonObject): RulesConfig['labels'] {
  return (isJsonObject(labels) ? parsedLabels(labels) : undefined) ?? NO_LABELS;
}
