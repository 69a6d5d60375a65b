import type { RuleCaller, RulePlace } from '../../../pipeline/rules.ts';
import { memoize } from '../../../util/memoize.ts';
import { Budget } from './expression/budget.ts';
import { EvaluationFailure } from './expression/errors.ts';
import type { Variables } from './expression/evaluation.ts';
import type { Truth } from './expression/expression.ts';
import type { Rule } from './selection.ts';
import { otherSpellingsOf, variablesOf, type Facts } from './variables.ts';

/** A list has many entries, so each gets only this part of a call's work. */
const SHARE_PER_ENTRY = 0.1;

export interface Judgement {
  /** The first rule that denies, or that has no answer. */
  denial?: { rule: Rule; failure: EvaluationFailure | undefined };
  /** The rules that ask for a person's consent. */
  asking: Rule[];
  /** Some rule depends on a fact that is not known. */
  isOpen?: boolean;
}

/** The call as it is, and for a resource, as each other URI that it may be read as. */
function readingsOf(facts: Facts): Facts[] {
  const { target, args } = facts;
  if (target.kind !== 'resource' || args === undefined) return [facts];
  const others = otherSpellingsOf(target.name);
  return [facts, ...others.map((uri) => ({ ...facts, target: { ...target, name: uri }, args: { uri } }))];
}

/** A Tenant's owner can write any user or group beside a key, so that must not exempt a call from the baseline. */
const withoutTenantsWord = memoize(({ tenant }: RuleCaller): RuleCaller => ({
  tenant,
  groups: [],
  scopes: [],
}));

function distrustingViews(readings: readonly Facts[]): Variables[] {
  return readings.map((facts) => variablesOf(facts, withoutTenantsWord(facts.caller)));
}

function fires({ expression }: Rule, views: readonly Variables[], budget: Budget, { misfits }: Facts): Truth {
  if (expression === undefined) return true;
  let strongest: Truth = false;
  for (const variables of views) {
    const truth = expression.evaluate(variables, budget, misfits);
    if (truth instanceof EvaluationFailure) return truth;
    if (truth !== false && strongest !== true) strongest = truth;
  }
  return strongest;
}

/** Applies rules to a call. A rule whose answer depends on a fact that is not known does not fire. */
export function judge(
  rules: readonly Rule[],
  facts: Facts,
  place: RulePlace,
  budget = new Budget(),
): Judgement {
  const readings = readingsOf(facts);
  const asStated = readings.map((reading) => variablesOf(reading));
  const isTenantsWord = place.tenant === undefined && facts.caller.source === 'tenantKey';
  const distrusting = isTenantsWord ? asStated.concat(distrustingViews(readings)) : asStated;
  const asking: Rule[] = [];
  let isOpen = false;
  for (const rule of rules) {
    const needsDistrust = !rule.tenant_keys && rule.expression?.reads.variables.has('caller');
    const fired = fires(rule, needsDistrust ? distrusting : asStated, budget, facts);
    isOpen ||= fired === 'unknown';
    if (fired === false || fired === 'unknown') continue;
    if (fired !== true) return { denial: { rule, failure: fired }, asking: [] };
    if (rule.effect === 'deny') return { denial: { rule, failure: undefined }, asking: [] };
    asking.push(rule);
  }
  return { asking, isOpen };
}

/** Leaves out the rules that cannot fire for this caller and target, whatever the arguments, labels and time. */
export function relevantTo(
  rules: readonly Rule[],
  facts: Pick<Facts, 'caller' | 'target'>,
  place: RulePlace,
): Rule[] {
  const budget = new Budget(SHARE_PER_ENTRY);
  return rules.filter((rule) => {
    if (budget.isSpent) return true;
    const { denial, asking, isOpen } = judge([rule], facts, place, budget);
    return denial !== undefined || asking.length > 0 || isOpen;
  });
}

/** For lists. An entry whose rules take too much work stays in, and is judged when it is called. */
export function alwaysDenies(rules: readonly Rule[], facts: Facts, place: RulePlace): boolean {
  const budget = new Budget(SHARE_PER_ENTRY);
  return judge(rules, facts, place, budget).denial !== undefined && !budget.isSpent;
}
