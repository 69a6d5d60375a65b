import { CALL_KINDS, type CallKind } from '../../../api/hooks.ts';
import { HandlerContext } from '../../../pipeline/context.ts';
import { andThen, type MaybePromise } from '../../../pipeline/engine.ts';
import type { Handler } from '../../../pipeline/link.ts';
import type { ScanResult } from '../../../pipeline/masking.ts';
import type { Violation } from '../../../pipeline/plugin.ts';
import type {
  LabelSettings,
  RuleCall,
  RuleCaller,
  RulePlace,
  RuleTarget,
  Ruling,
} from '../../../pipeline/rules.ts';
import { memoize } from '../../../util/memoize.ts';
import { judge, relevantTo, type Judgement } from './judge.ts';
import { misfitsIn } from './misfits.ts';
import { callOutsideGateway } from './outside-gateway.ts';
import type { Rule, Selected, Selector } from './selection.ts';
import { ignores } from './tool-schema.ts';
import { argumentsIn } from './variables.ts';

const DEFAULT_ADVICE = 'Do not try another way to do it. Tell the user that the policy does not allow it.';

/** A model that was told to add an argument which the tool does not take would only be denied again. */
function remedyFor({ expression }: Rule, target: RuleTarget): string | undefined {
  const read = [...(expression?.reads.argumentNames ?? [])];
  if (read.length === 0) return undefined;
  const taken = read.filter((name) => !ignores(target, name));
  return taken.length === 0
    ? `Use another tool, which takes what the rule reads: ${read.join(', ')}.`
    : `Call again with these arguments in the form that the schema gives: ${taken.join(', ')}.`;
}

function violationOf({ rule, failure }: NonNullable<Judgement['denial']>, target: RuleTarget): Violation {
  const sentences = failure
    ? [
        `The rule ${rule.name} cannot check this call.`,
        failure.message,
        remedyFor(rule, target),
        rule.message,
      ]
    : [`The rule ${rule.name} denies this call.`, rule.message ?? DEFAULT_ADVICE];
  // Only the reason is in the error's message, which is all that some clients show to the model.
  const reason = sentences.filter(Boolean).join(' ');
  return { code: 'RULE_DENIED', reason, description: reason, details: { rule: rule.name } };
}

function resultOf(
  { denial, asking }: Judgement,
  labels: Ruling['labels'],
  target: RuleTarget,
): ScanResult | undefined {
  if (denial !== undefined) {
    const ruling = { rules: [denial.rule.name], labels };
    return { continueProcessing: false, violation: violationOf(denial, target), ruling };
  }
  if (asking.length === 0) return labels && { ruling: { labels } };
  const demands = asking.flatMap(({ effect, name, message }) =>
    effect === 'deny' ? [] : { effect, rule: name, message },
  );
  return { demands, ruling: { rules: demands.map(({ rule }) => rule), labels } };
}

/** The pre hook of one kind of call. */
export function handlerFor(kind: CallKind, selector: Selector, settings: LabelSettings | undefined): Handler {
  const { nameField } = CALL_KINDS[kind];
  const known = memoize((_target: RuleTarget) => new WeakMap<RuleCaller, readonly Rule[]>());

  /** A listed tool, and the holder of a key or a token, are the same objects from one call to the next. */
  function rulesOf({ rules }: Selected, { caller, target }: RuleCall, place: RulePlace): readonly Rule[] {
    if (kind !== 'tool' || target.definition === undefined || caller.source === 'plugin') return rules;
    const byCaller = known(target);
    if (!byCaller.has(caller)) byCaller.set(caller, relevantTo(rules, { caller, target }, place));
    return byCaller.get(caller) ?? rules;
  }

  return (payload, context): MaybePromise<ScanResult | undefined> => {
    const { place, info } = HandlerContext.originOf(context);
    const call =
      info?.ruleCall?.() ?? callOutsideGateway({ kind, name: String(payload[nameField]) }, context, info);
    const { caller, target, isFollowUp } = call;
    const selected = selector.select(target);
    if (selected.rules.length === 0 && selected.labels.length === 0) return undefined;

    const rules = rulesOf(selected, call, place);
    const args = isFollowUp ? undefined : argumentsIn(kind, payload);
    const misfits = args && misfitsIn(args, selected.argumentNames, selected.rules, call);
    const facts = { caller, target, args, misfits, now: call.now };
    // The store is asked only if the labels can change the verdict.
    const withoutLabels = judge(rules, facts, place);
    const needsLabels = selected.readsLabels && withoutLabels.isOpen;
    return andThen(needsLabels ? call.readLabels(place) : undefined, (labels) => {
      const { denial, asking } = labels ? judge(rules, { ...facts, labels }, place) : withoutLabels;
      // Consent was given to the call that began the work.
      const result = resultOf({ denial, asking: isFollowUp ? [] : asking }, labels, target);
      if (denial !== undefined || settings === undefined || selected.labels.length === 0) return result;
      return andThen(call.bringLabels(place, settings, selected.labels), () => result);
    });
  };
}
